import { closeSync, openSync, readSync } from 'node:fs';

/** The raster formats that every browser shows. */
export const IMAGE_TYPES = ['image/jpeg', 'image/png', 'image/gif', 'image/webp', 'image/avif'] as const;

/** Enough for a 64-megapixel camera. A small file can declare far more, and take gigabytes to decode. */
export const MAX_PIXELS = 70_000_000;

export interface Image {
  type: (typeof IMAGE_TYPES)[number];
  /** As stored, before any rotation. */
  width: number;
  height: number;
}

/** Gives `length` bytes from a position, or fewer at the end of the file. */
type Read = (position: number, length: number) => Buffer;

const HEAD_BYTES = 64 * 1024;
const MAX_JPEG_SEGMENTS = 2000;

function jpeg(read: Read): Image | undefined {
  for (let at = 2, count = 0; count < MAX_JPEG_SEGMENTS; count++) {
    const segment = read(at, 9);
    const marker = segment.readUInt8(1);
    // Decoders skip padding between segments.
    if (segment[0] !== 0xff || marker === 0xff || marker === 0) at++;
    else if (marker >> 4 === 0xc && ![0xc4, 0xc8, 0xcc].includes(marker)) {
      return { type: 'image/jpeg', width: segment.readUInt16BE(7), height: segment.readUInt16BE(5) };
    } else at += 2 + segment.readUInt16BE(2);
  }
  return undefined;
}

function webp(head: Buffer): Image | undefined {
  const type = 'image/webp';
  switch (head.toString('latin1', 12, 16)) {
    case 'VP8 ':
      return { type, width: head.readUInt16LE(26) & 0x3fff, height: head.readUInt16LE(28) & 0x3fff };
    case 'VP8L': {
      const bits = head.readUInt32LE(21);
      return { type, width: (bits & 0x3fff) + 1, height: ((bits >> 14) & 0x3fff) + 1 };
    }
    case 'VP8X':
      return { type, width: head.readUIntLE(24, 3) + 1, height: head.readUIntLE(27, 3) + 1 };
    default:
      return undefined;
  }
}

/** AVIF and HEIC share a container, whose first box lists the formats that the file follows. */
function heif(head: Buffer): Image | { type: 'image/heic' } | undefined {
  const brands: string[] = head.toString('latin1', 8, head.readUInt32BE(0)).match(/.{4}/gs) ?? [];
  if (!brands.some((brand) => /^avi[fs]$/.test(brand))) {
    return brands.some((brand) => /^(?:he[iv][cxms]|m[is]f1)$/.test(brand))
      ? { type: 'image/heic' }
      : undefined;
  }
  // Thumbnails and tiles state their sizes too.
  const marker = '\0\0\0\x14ispe';
  let largest: Image | undefined;
  for (let at = head.indexOf(marker); at >= 0; at = head.indexOf(marker, at + 1)) {
    const [width, height] = [head.readUInt32BE(at + 12), head.readUInt32BE(at + 16)];
    if (!largest || width * height > largest.width * largest.height)
      largest = { type: 'image/avif', width, height };
  }
  return largest;
}

function identify(read: Read): Image | { type: 'image/heic' } | undefined {
  const head = read(0, HEAD_BYTES);
  const start = head.toString('latin1', 0, 16);
  if (start.startsWith('\xff\xd8\xff')) return jpeg(read);
  if (start === '\x89PNG\r\n\x1a\n\0\0\0\rIHDR')
    return { type: 'image/png', width: head.readUInt32BE(16), height: head.readUInt32BE(20) };
  if (/^GIF8[79]a/.test(start))
    return { type: 'image/gif', width: head.readUInt16LE(6), height: head.readUInt16LE(8) };
  if (/^RIFF.{4}WEBP/s.test(start)) return webp(head);
  return /^.{4}ftyp/s.test(start) ? heif(head) : undefined;
}

/** The format and size that a file's headers declare, or undefined if it is no raster image. It decodes nothing. */
export function inspectImage(path: string): Image | { type: 'image/heic' } | undefined {
  const descriptor = openSync(path, 'r');
  try {
    const found = identify((position, length) => {
      const bytes = Buffer.allocUnsafe(length);
      return bytes.subarray(0, readSync(descriptor, bytes, 0, length, position));
    });
    return found && 'width' in found && found.width * found.height === 0 ? undefined : found;
  } catch (error) {
    // The file ends in the middle of a header.
    if (error instanceof RangeError) return undefined;
    throw error;
  } finally {
    closeSync(descriptor);
  }
}
