import type { IncomingMessage, ServerResponse } from 'node:http';
import { escapeControls } from '../../lib/log/readable.ts';

export const REPORT_PATH = '/_simple/blocked';
const MAX_REPORT_BYTES = 32 * 1024;
const MAX_REMEMBERED = 200;

const DIRECTIVES: Record<string, string> = {
  'script-src': 'a script',
  'style-src': 'a stylesheet',
  'img-src': 'an image',
  'font-src': 'a font',
  'media-src': 'audio or video',
  'connect-src': 'a fetch or a WebSocket',
  'manifest-src': 'a manifest',
  'object-src': 'an object',
  'frame-src': 'a frame',
  'worker-src': 'a worker',
  'base-uri': 'a <base>',
  'form-action': 'a form',
  'frame-ancestors': 'showing the page in a frame',
};

const ORIGIN = /^(?:https?|wss?):\/\/[a-z\d._-]+(?::\d+)?$/;

interface Advice {
  what: string;
  /** The source that allows it, where a report tells. */
  source?: string;
  /** A safer remedy. */
  instead?: string;
}

/** The policy, asking for reports too. A browser ignores `report-uri` beside `report-to`, which it delays. */
export function withReports(policy: string): string {
  const directives = policy.split(';').filter((each) => !/^\s*(?:report-to\b|$)/i.test(each));
  const at = directives.findIndex((each) => /^\s*report-uri\b/i.test(each));
  if (at < 0) directives.push(` report-uri ${REPORT_PATH}`);
  else directives[at] += ` ${REPORT_PATH}`;
  return directives.join(';');
}

function parseUrl(text: unknown, base?: string): URL | undefined {
  return typeof text === 'string' && URL.canParse(text, base) ? new URL(text, base) : undefined;
}

function adviceForKeyword(directive: string, blocked: string, inAttribute: boolean): Advice | undefined {
  if (blocked === 'wasm-eval') return { what: 'WebAssembly', source: "'wasm-unsafe-eval'" };
  if (blocked === 'eval') return { what: 'eval or new Function', source: "'unsafe-eval'" };
  if (/^(?:data|blob)(?::|$)/.test(blocked)) {
    return {
      what: `${DIRECTIVES[directive]} from a ${blocked.slice(0, 4)}: URL`,
      source: `${blocked.slice(0, 4)}:`,
    };
  }
  if (blocked !== 'inline') return undefined;
  const [element, attribute, file] =
    directive === 'style-src'
      ? ['an inline <style>', 'a style attribute', 'a stylesheet']
      : ['an inline script', 'an attribute such as onclick', 'a script file'];
  return {
    what: inAttribute ? attribute : element,
    source: "'unsafe-inline'",
    instead: `Move it to ${file}, which is safer.`,
  };
}

/** Prints what the Content-Security-Policy blocked in a browser, once, with the line that allows it. */
export class BlockedReports {
  readonly #print: (text: string) => void;
  readonly #printed = new Set<string>();
  /** The latest redirects, from a path to a Location. A report names only the URL that was first asked for. */
  readonly #redirects = new Map<string, string>();

  constructor(print: (text: string) => void) {
    this.#print = print;
  }

  noteRedirect(from: string, to: string): void {
    this.#redirects.delete(from);
    this.#redirects.set(from, to);
    if (this.#redirects.size > MAX_REMEMBERED) this.#redirects.delete([...this.#redirects.keys()][0] ?? '');
  }

  async receive(req: IncomingMessage, res: ServerResponse): Promise<void> {
    // A page of another site cannot send this type without asking first.
    if (!req.headers['content-type']?.startsWith('application/csp-report'))
      return void res.writeHead(415).end();
    let body = '';
    for await (const chunk of req.setEncoding('utf8')) if (body.length <= MAX_REPORT_BYTES) body += chunk;
    try {
      this.#explain(JSON.parse(body)['csp-report']);
      res.writeHead(204).end();
    } catch {
      res.writeHead(400).end();
    }
  }

  /** A report is a visitor's text. Only known words and a plain origin go into the line to add. */
  #explain(report: Record<string, unknown>): void {
    const named = String(report['effective-directive'] ?? report['violated-directive']).split(' ')[0] ?? '';
    const directive = named.replace(/-(?:elem|attr)$/, '');
    const page = parseUrl(report['document-uri']);
    if (!page || !Object.hasOwn(DIRECTIVES, directive) || report.disposition === 'report') return;
    const blocked = String(report['blocked-uri']);
    const { what, source, instead } =
      adviceForKeyword(directive, blocked, named.endsWith('-attr')) ??
      this.#adviceForUrl(directive, blocked, page);
    const key = `${directive} ${what}`;
    if (this.#printed.has(key) || this.#printed.size >= MAX_REMEMBERED) return;
    this.#printed.add(key);
    const quoted = source?.startsWith("'")
      ? `"${source}"`
      : `'${source ?? 'https://the-other-site.example'}'`;
    this.#print(
      `The Content-Security-Policy blocked ${what}, on ${escapeControls(page.pathname.slice(0, 200))}\n` +
        `  ${instead ? `${instead} Or add` : 'To allow it, add'} this to the options of createApp:\n` +
        `  csp: { '${directive}': [${quoted}] },`,
    );
  }

  #adviceForUrl(directive: string, blocked: string, page: URL): Advice {
    const what = DIRECTIVES[directive] ?? '';
    const first = parseUrl(blocked);
    // The report of a frame names the page that was framed, and not the one that tried.
    if (!first || directive === 'frame-ancestors') return { what };
    let url = first;
    for (let hops = 0; hops < 20 && url.origin === page.origin; hops++) {
      url = parseUrl(this.#redirects.get(url.pathname + url.search), url.href) ?? url;
    }
    if (!ORIGIN.test(url.origin) || url.origin.length > 300) return { what };
    if (url.origin === page.origin) return { what: `${what} from this site`, source: "'self'" };
    const how =
      url !== first ? 'that was redirected to' : /^(?:form|connect)/.test(directive) ? 'to' : 'from';
    return { what: `${what} ${how} ${url.origin}`, source: url.origin };
  }
}
