import { Problem } from '../../lib/problem.ts';
import { type Answer, type Call, send } from './call.ts';
import { LAST_ID, removePosted } from './data.ts';
import type { Server } from './server.ts';

const AUTHOR = 'Returning Visitor';
const NOTE = 'A note of the length that people write, posted through the form & stored in the table.';

export function getRequest(server: Server, path: string): Call {
  return { path, headers: { accept: '*/*', 'accept-encoding': 'gzip, deflate, br', cookie: server.cookie } };
}

export function postRequest(server: Server, body = NOTE, site = 'same-origin'): Call {
  return {
    path: '/notes',
    headers: {
      ...getRequest(server, '/').headers,
      'content-type': 'application/x-www-form-urlencoded',
      'sec-fetch-site': site,
      origin: site === 'same-origin' ? `http://127.0.0.1:${server.port}` : 'http://other.invalid',
    },
    body: new URLSearchParams({ author: AUTHOR, body }).toString(),
  };
}

/** Whether this is the returning visitor's page, with just that many of the latest notes. */
export function showsNotes(text: string, count: number): boolean {
  const ids = [...text.matchAll(/Note (\d+):/g)].map(([, id]) => Number(id));
  return text.includes(AUTHOR) && ids.length === count && ids.every((id, at) => id === LAST_ID - at);
}

/** Posts a note to get a session, and makes sure that the server does all the work that the others do. */
export async function visit(server: Server): Promise<void> {
  const jar = new Map<string, string>();
  const browse = async (call: Call): Promise<Answer> => {
    const answer = await send(server.port, call);
    for (const line of answer.headers['set-cookie'] ?? [])
      jar.set(line.slice(0, line.indexOf('=')), line.split(';')[0] ?? '');
    server.cookie = [...jar.values()].join('; ');
    return answer;
  };
  const must = (holds: boolean, what: string): void => {
    if (!holds)
      throw new Problem(`${server.name} does not ${what}. Bring bench/ and the starter back in step.`);
  };

  must((await browse(postRequest(server))).status === 303, 'answer a posted note with 303');
  const { text } = await browse(getRequest(server, '/'));
  must(
    text.includes('Your note was posted.') && text.includes('form &amp; stored'),
    'show the note and a flash',
  );
  must((await browse(postRequest(server, ''))).status === 422, 'refuse an empty note');
  must(
    (await browse(postRequest(server, NOTE, 'cross-site'))).status === 403,
    'refuse a post from another site',
  );
  must(removePosted(server.database) === 1, 'store the one valid note');

  const page = await browse(getRequest(server, '/'));
  must(showsNotes(page.text, 20), "show the latest 20 notes and the session's author");
  must(!page.headers['set-cookie'], 'leave an unchanged session alone');

  // Express's cookie holds its values as base64, so there the signature is changed instead.
  const cookie = server.cookie.replace('Returning', 'Pretended').replace('.sig=', '.sig=x');
  const altered = await send(server.port, { path: '/', headers: { cookie } });
  must(altered.status === 200 && !/Returning|Pretended/.test(altered.text), "check the session's signature");
}
