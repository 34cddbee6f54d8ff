import { inspectImage, MAX_PIXELS } from '../files/image.ts';
import { formatBytes } from '../http/limits.ts';
import type { Locale } from '../locale/locale.ts';
import { formMessage, Refusal } from './messages.ts';
import { isBlank } from './reader.ts';
import { UploadedFile } from './uploaded-file.ts';

export interface FileOptions {
  /** The largest size. The app's `limits.fileBytes` applies too. */
  maxBytes?: number;
  /** Media types, such as `image/png` or `image/*`. The client names the type, so this is no proof. */
  types?: readonly string[];
}

function hasType(file: UploadedFile, wanted: string): boolean {
  const type = wanted.toLowerCase();
  return type.endsWith('/*') ? type === '*/*' || file.type.startsWith(type.slice(0, -1)) : file.type === type;
}

export function readFile(
  given: unknown,
  { maxBytes, types }: FileOptions,
  locale?: Locale,
): UploadedFile | Refusal {
  if (isBlank(given)) return new Refusal('fileRequired');
  if (Array.isArray(given)) return new Refusal('severalFiles');
  if (!(given instanceof UploadedFile)) return new Refusal('notMultipart');
  if (maxBytes !== undefined && given.size > maxBytes) {
    // KiB and MiB are the same in every language, but the word "bytes" is not.
    const size = formatBytes(maxBytes);
    return size.endsWith('iB')
      ? new Refusal('maxFileSize', { size })
      : new Refusal('maxFileBytes', { count: maxBytes });
  }
  if (!types || types.some((type) => hasType(given, type))) return given;
  const either = (first: string, second: string): string => formMessage(locale, 'or', { first, second });
  return new Refusal('fileType', { types: types.slice(1).reduce(either, types[0] ?? '') });
}

/** The upload with the type that its content shows, whatever the client claimed. */
export function readImage(given: unknown, maxBytes: number | undefined): UploadedFile | Refusal {
  const file = readFile(given, { maxBytes });
  if (file instanceof Refusal) return file;
  const image = inspectImage(file.path);
  if (!image) return new Refusal('notImage');
  if (image.type === 'image/heic') return new Refusal('heic');
  if (image.width * image.height > MAX_PIXELS)
    return new Refusal('tooManyPixels', { count: MAX_PIXELS / 1e6 });
  return new UploadedFile({ ...file, type: image.type });
}
