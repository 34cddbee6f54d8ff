import type { Mail } from './message.ts';

/** Formats a mail for the terminal in development. Links stay unbroken, and control characters are replaced. */
export function printable(mail: Mail): string {
  const lines = [
    `To: ${[mail.to].flat().join(', ')}`,
    ...(mail.cc?.length ? [`Cc: ${[mail.cc].flat().join(', ')}`] : []),
    ...(mail.bcc?.length ? [`Bcc: ${[mail.bcc].flat().join(', ')}`] : []),
    `Subject: ${mail.subject}`,
    ...(mail.attachments ?? []).map(({ filename }) => `Attachment: ${filename}`),
    '',
    ...(mail.text ?? mail.html ?? '').trimEnd().split(/\r?\n/),
  ];
  const framed = lines.map((line) => `│ ${line.replace(/(?!\t)\p{Cc}/gu, '\uFFFD')}`.trimEnd());
  return ['┌ Mail', ...framed, '└', ''].join('\n');
}
