const MAX_NAME_BYTES = 200;

/** A name without folders, control characters, or the marks that make `exe.txt` read backwards. */
export function safeName(given: string): string {
  const name = (given.split(/[/\\]/).at(-1) ?? '')
    .replace(/[\p{Cc}\p{Cs}\p{Bidi_Control}\u2028\u2029]/gu, '')
    .normalize()
    .replace(/^[\s.]+/, '')
    .trimEnd();
  if (Buffer.byteLength(name) <= MAX_NAME_BYTES) return name || 'file';
  const extension = /\.\w{1,12}$/.exec(name)?.[0] ?? '';
  const room = new Uint8Array(MAX_NAME_BYTES - extension.length);
  return name.slice(0, new TextEncoder().encodeInto(name, room).read) + extension;
}

/** The header's value, with the name in UTF-8 and, for older clients, in plain ASCII. */
export function contentDisposition(kind: 'inline' | 'attachment', name: string): string {
  const plain = name
    .normalize('NFD')
    .replace(/\p{M}/gu, '')
    .replace(/[^\w .,()+=@&!~[\]-]/gu, '_');
  if (plain === name) return `${kind}; filename="${name}"`;
  const encoded = encodeURIComponent(name).replace(
    /['()*]/g,
    (mark) => `%${mark.charCodeAt(0).toString(16).toUpperCase()}`,
  );
  return `${kind}; filename="${plain}"; filename*=UTF-8''${encoded}`;
}
