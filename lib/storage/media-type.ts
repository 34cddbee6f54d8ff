import { fileTypeFromBuffer } from 'file-type/core';
import { lookup } from 'mime-types';
import type { Source } from './source.ts';

const BINARY = 'application/octet-stream';
const TEXT_TYPE = /^text\/|[/+](?:json|xml|javascript)$/;
/** Office documents are archives or compound files, which their first bytes do not always tell apart. */
const CONTAINERS: Record<string, RegExp> = {
  'application/zip': /openxmlformats|opendocument|\+zip$/,
  'application/x-cfb': /^application\/(?:msword|vnd\.ms-)/,
};

/** The media type by the content. Text has no signature, so there the name chooses among the types of text. */
export async function mediaTypeOf(source: Source, name: string): Promise<string> {
  const named = lookup(name) || '';
  for await (const head of source.chunks()) {
    const found = (await fileTypeFromBuffer(head).catch(() => undefined))?.mime.split(';')[0];
    const isText = !head.some((byte) => byte < 9 || (byte > 13 && byte < 26));
    // Some signatures are two letters, with which a text can begin too.
    if (isText && TEXT_TYPE.test(named) && found !== 'application/pdf') return named;
    if (found === 'image/apng') return 'image/png';
    if (found) return CONTAINERS[found]?.test(named) ? named : found;
    return isText ? 'text/plain' : BINARY;
  }
  return BINARY;
}
