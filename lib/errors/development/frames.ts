import { isAbsolute, relative, sep } from 'node:path';
import { fileURLToPath } from 'node:url';

/** One line of a stack. `file` is relative to the app's folder where it lies inside. */
export interface Frame {
  name: string;
  file: string;
  line: number;
  /** Whether the app's author wrote it. */
  own: boolean;
}

const FRAME = /^\s+at (?:async )?(?:(.+?) \((.+):(\d+):\d+\)|(.+):(\d+):\d+)$/;
const NOT_OWN = /^(?:\.simple|dist)\/|(?:^|\/)node_modules\//;

function frameOf(name: string, location: string, line: number, root: string): Frame {
  const path = location.startsWith('file:///') ? fileURLToPath(location) : location;
  const file = isAbsolute(path) ? relative(root, path).replaceAll(sep, '/') : undefined;
  if (file === undefined || file.startsWith('../') || isAbsolute(file))
    return { name, file: path, line, own: false };
  return { name, file, line, own: !NOT_OWN.test(file) };
}

export function framesOf({ stack = '', message }: Error, root: string): Frame[] {
  // The message can hold a visitor's text, which must not pass for a frame and choose the file to show.
  const start = stack.indexOf(message);
  const calls = start < 0 ? stack : stack.slice(start + message.length);
  return calls.split('\n').flatMap((text) => {
    const match = FRAME.exec(text);
    if (!match) return [];
    const [, name = '', location = match[4] ?? '', line = match[5]] = match;
    return [frameOf(name, location, Number(line), root)];
  });
}

export function ownFrames(error: Error, root: string): Frame[] {
  return framesOf(error, root).filter(({ own }) => own);
}
