/** Characters that take no space: zero-width spaces, soft hyphens, direction marks and the like. */
const INVISIBLE = /\p{Default_Ignorable_Code_Point}/gu;
const FULL_WIDTH_OFFSET = 0xfee0;

export function withoutInvisible(text: string): string {
  return text.replace(INVISIBLE, '');
}

/**
 * A number, a date or a keyword in ASCII, however it was typed or pasted: with invisible characters, full-width
 * digits, a typeset minus or a no-break space. NFKC would do more, but it also turns 2² into 22.
 */
export function asAscii(text: string): string {
  if (!/[^\0-\x7f]/.test(text)) return text.trim();
  return withoutInvisible(text)
    .replace(/[\uff01-\uff5e]/g, (wide) => String.fromCharCode(wide.charCodeAt(0) - FULL_WIDTH_OFFSET))
    .replace(/[\u2010\u2011\u2212]/g, '-')
    .replace(/\p{Space_Separator}/gu, ' ')
    .trim();
}

/** Like `trim`, and also drops the invisible marks that copying leaves at the ends. */
export function trimPasted(text: string): string {
  return text.replace(/^[\s\p{Cf}]+|(?<![\s\p{Cf}])[\s\p{Cf}]+$/gu, '');
}
