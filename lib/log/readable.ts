import { styleText } from 'node:util';

type Colour = Parameters<typeof styleText>[0];

interface LoggedError {
  type: string;
  message: string;
  stack: string;
  [field: string]: unknown;
}

// Frames in Node itself and in the development server's copy of the runtime would bury the app's own.
const LIBRARY_FRAME = /^\s+at (?:.*[\\/]\.simple[\\/]dev-\d+[\\/]|(?:.*\()?node:)/;

function paint(colour: Colour, text: string): string {
  const wanted = !process.env.NO_COLOR && (process.stdout.isTTY || (process.env.FORCE_COLOR ?? '0') !== '0');
  return wanted ? styleText(colour, text, { validateStream: false }) : text;
}

/** Keeps a user's text from starting a line or sending escape codes to the terminal. */
export function escapeControls(text: unknown): string {
  return String(text).replace(/\p{Cc}/gu, (character) =>
    character === '\n' ? '\\n' : `\\x${character.charCodeAt(0).toString(16).padStart(2, '0')}`,
  );
}

function isLoggedError(value: unknown): value is LoggedError {
  const { type, stack } = (value ?? {}) as Partial<LoggedError>;
  return typeof type === 'string' && typeof stack === 'string';
}

/** Fields as ` name=value`, and below them the lines of each error that they hold. */
function formatFields(fields: object): { inline: string; below: string[] } {
  const below: string[] = [];
  const shorten = (_: string, value: unknown): unknown => {
    if (!isLoggedError(value)) return value;
    below.push(...errorLines(value, ''));
    return `${value.type}: ${value.message}`;
  };
  let inline = '';
  for (const [name, value] of Object.entries(fields)) {
    const label = name === 'err' ? '' : name === 'cause' ? 'Caused by: ' : `${name}: `;
    if (isLoggedError(value)) below.push(...errorLines(value, label));
    else inline += paint('dim', escapeControls(` ${name}=${JSON.stringify(value, shorten)}`));
  }
  return { inline, below };
}

function errorLines({ type, message, stack, ...fields }: LoggedError, label: string): string[] {
  // The stack has the message as it was when the error was made.
  const text = stack.includes(message) ? stack : `${type}: ${message}\n${stack}`;
  const lines = `${label}${text}`
    .split('\n')
    .filter((line) => !LIBRARY_FRAME.test(line))
    .map((line) => `    ${escapeControls(line)}`);
  const { inline, below } = formatFields(fields);
  return [...lines, ...(inline ? [`     ${inline}`] : []), ...below];
}

/** One of pino's JSON lines as a line for people. */
export function readableLine(json: string): string {
  const { level, time, msg = '', pid: _pid, id: _id, span_id: _span, ...fields } = JSON.parse(json);
  const clock = paint('dim', new Date(time).toTimeString().slice(0, 8));
  if (msg === 'request' && 'ms' in fields) {
    const { method, path, route, status, ms, aborted, queries, queryMs } = fields;
    const database = queries
      ? `, ${queries} ${queries === 1 ? 'query' : 'queries'} in ${Math.round(queryMs)} ms`
      : '';
    const colour = aborted || status >= 500 ? 'red' : status >= 400 ? 'yellow' : 'green';
    const detail = `${Math.round(ms)} ms${database}${route && route !== path ? `  ${escapeControls(route)}` : ''}`;
    return `${clock} ${escapeControls(method)} ${escapeControls(path)} ${paint(colour, aborted ? 'aborted' : String(status))} ${paint('dim', detail)}\n`;
  }
  const label =
    level === 'info'
      ? ''
      : `${paint(level === 'warn' ? 'yellow' : /error|fatal/.test(level) ? 'red' : 'dim', escapeControls(level))} `;
  const { inline, below } = formatFields(fields);
  return [`${clock} ${label}${escapeControls(msg)}${inline}`, ...below, ''].join('\n');
}
