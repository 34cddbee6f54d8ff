import { counted } from './messages.ts';
import { isBlank, Refusal } from './reader.ts';
import { UploadedFile } from './uploaded-file.ts';

export interface FileOptions {
  maxBytes?: number;
  /** Media types, such as `image/png` or `image/*`. The client names the type, so this is no proof. */
  types?: readonly string[];
}

function sizeText(bytes: number): string {
  if (bytes >= 2 ** 20 && bytes % 2 ** 20 === 0) return `${bytes / 2 ** 20} MiB`;
  return bytes >= 1024 && bytes % 1024 === 0 ? `${bytes / 1024} KiB` : counted(bytes, 'byte');
}

export function readFile(given: unknown, { maxBytes, types }: FileOptions): UploadedFile | Refusal {
  if (isBlank(given)) return new Refusal('Choose a file.');
  if (Array.isArray(given)) return new Refusal('Choose one file, not several.');
  if (!(given instanceof UploadedFile)) {
    return new Refusal('No file arrived. The form needs enctype="multipart/form-data".');
  }
  if (maxBytes !== undefined && given.size > maxBytes) {
    return new Refusal(`Choose a file of at most ${sizeText(maxBytes)}.`);
  }
  const fits = (type: string): boolean =>
    type.endsWith('/*') ? given.type.startsWith(type.slice(0, -1)) : given.type === type;
  return !types || types.some(fits) ? given : new Refusal(`Choose a file of type ${types.join(' or ')}.`);
}
