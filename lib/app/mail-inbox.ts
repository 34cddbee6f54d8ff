import { lookup } from 'mime-types';
import type { Context } from '../context/context.ts';
import { plainPage } from '../errors/plain-page.ts';
import { HttpError } from '../http/http-error.ts';
import type { Reply } from '../http/reply.ts';
import { Inbox, type KeptMail } from '../mail/inbox.ts';
import { escapeHtml } from '../views/escape.ts';

const PATH = /^\/_simple\/mail(?:\/([^/]+)(?:\/(html|\d+))?)?\/?$/;
/** A mail's HTML can show its styles and pictures and open its links, and can do nothing else. */
const MAIL_POLICY =
  "sandbox allow-popups allow-popups-to-escape-sandbox; default-src 'none'; img-src * data:; style-src 'unsafe-inline'; frame-ancestors 'self'";

const STYLE = `
:root { --rule: #d8dadd }
@media (prefers-color-scheme: dark) { :root { --rule: #383d46 } }
main { max-width: 52rem; padding-top: 2.5rem }
h2 { margin: 1.5rem 0 .5rem; font-size: 1rem }
table { width: 100%; border-collapse: collapse }
th, td { padding: .4rem 1rem .4rem 0; border-bottom: 1px solid var(--rule); text-align: left; vertical-align: top }
th, time, .note { color: var(--soft); font-weight: 400 }
th, time { white-space: nowrap }
th[scope=row] { width: 6rem }
iframe, pre { box-sizing: border-box; width: 100%; margin: 0; border: 1px solid var(--rule); border-radius: .5rem }
iframe { height: 24rem; background: #fff; color-scheme: light; resize: vertical }
pre { padding: 1rem; white-space: pre-wrap; font: .85rem/1.6 ui-monospace, Menlo, Consolas, monospace }
`;

const addresses = (given: string | string[] | undefined): string =>
  escapeHtml([given ?? []].flat().join(', '));
const time = ({ sentAt }: KeptMail): string => `<time>${new Date(sentAt).toLocaleString('sv')}</time>`;
const subjectOf = ({ subject }: KeptMail): string => escapeHtml(subject || '(no subject)');

function withLinks(text: string): string {
  return text
    .split(/(https?:\/\/[^\s<>"]*[^\s<>".,;:!?)])/)
    .map(escapeHtml)
    .map((part, at) => (at % 2 === 1 ? `<a href="${part}">${part}</a>` : part))
    .join('');
}

function listPage(mails: KeptMail[], base: string): string {
  const rows = mails.map(
    (mail) =>
      `<tr><td><a href="${base}/${mail.id}">${subjectOf(mail)}</a></td><td>${addresses(mail.to)}</td><td>${time(mail)}</td></tr>`,
  );
  const table = `<table><tr><th>Subject</th><th>To</th><th>Sent</th></tr>\n${rows.join('\n')}</table>`;
  return `<h1>Mail</h1>
<p class="note">The latest mails that the app has sent. This page exists only in development.</p>
${rows.length > 0 ? table : '<p>No mail has been sent yet.</p>'}`;
}

function mailPage(mail: KeptMail, base: string): string {
  const files = mail.attachments.map(
    ({ filename }, at) => `<a href="${base}/${mail.id}/${at}">${escapeHtml(filename)}</a>`,
  );
  const rows = Object.entries({
    From: addresses(mail.from),
    To: addresses(mail.to),
    Cc: addresses(mail.cc),
    Bcc: addresses(mail.bcc),
    'Reply to': addresses(mail.replyTo),
    Sent: time(mail),
    Attached: files.join(', '),
  }).map(([name, value]) => value && `<tr><th scope="row">${name}</th><td>${value}</td></tr>`);
  return `<p><a href="${base}">All mail</a></p>
<h1>${subjectOf(mail)}</h1>
<table>${rows.join('')}</table>
${mail.html === undefined ? '' : `<h2>HTML</h2><iframe title="The mail as HTML" src="${base}/${mail.id}/html"></iframe>`}
${mail.text === undefined ? '' : `<h2>Text</h2><pre>${withLinks(mail.text)}</pre>`}`;
}

function framedHtml({ html = '', attachments }: KeptMail): string {
  const withImages = html.replace(/cid:([^\s"')>]+)/g, (whole, wanted) => {
    const file = attachments.find(({ cid }) => cid === wanted);
    return file ? `data:${lookup(file.filename) || 'image/png'};base64,${file.content}` : whole;
  });
  return `${withImages}<base target="_blank">`;
}

/** The pages under /_simple/mail, which only development has. */
export async function inboxReply(c: Context, path: string): Promise<Reply> {
  const inbox = new Inbox(c.config.root);
  const base = `${escapeHtml(c.req.baseUrl ?? '')}/_simple/mail`;
  const [matched, id, part] = PATH.exec(path) ?? [];
  const page = (title: string, body: string): Reply => {
    const { html, csp } = plainPage({ title, body, style: STYLE });
    return c.setHeader('content-security-policy', csp).html(html);
  };
  c.setHeader('cache-control', 'no-store');
  if (matched && id === undefined) return page('Mail', listPage(await inbox.list(), base));
  const mail = await inbox.find(id ?? '');
  if (mail && part === undefined) return page(mail.subject || 'Mail', mailPage(mail, base));
  if (mail && part === 'html')
    return c.setHeader('content-security-policy', MAIL_POLICY).html(framedHtml(mail));
  const file = mail?.attachments[Number(part)];
  if (!file) throw new HttpError(404, 'There is no such mail. Only the latest are kept.');
  const name = [...Buffer.from(file.filename)]
    .map((byte) => `%${byte.toString(16).padStart(2, '0')}`)
    .join('');
  return c
    .setHeader('content-disposition', `attachment; filename*=UTF-8''${name}`)
    .bytes(Buffer.from(file.content, 'base64'));
}
