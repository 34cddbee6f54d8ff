import type { Locale } from '../locale/locale.ts';
import { Refusal } from './messages.ts';
import { asAscii } from './pasted.ts';

function notANumber(text: string, kind: 'float' | 'decimal'): Refusal {
  return new Refusal(/^[+-]?\d[\d.]*,[\d.,]*$/.test(text) ? 'comma' : kind);
}

/** Such as `1,234` or `1.200`, whose mark separates thousands for some people and decimals for others. */
const MAYBE_THOUSANDS = /^[+-]?[1-9]\d{0,2}[.,]\d{3}$/;

const writesComma = (locale: Locale | undefined): boolean =>
  locale?.formats.number(1.5).includes(',') ?? false;

/** The number in ASCII. A comma becomes a point where the language writes decimals so, and it can mean nothing else. */
function withPoint(given: string, locale: Locale | undefined): string {
  const text = asAscii(given);
  const isDecimalComma = /^[+-]?\d+,\d+$/.test(text) && !MAYBE_THOUSANDS.test(text) && writesComma(locale);
  return isDecimalComma ? text.replace(',', '.') : text;
}

export function readInteger(given: string): number | Refusal {
  const text = asAscii(given);
  if (!/^[+-]?\d+$/.test(text)) return new Refusal('integer');
  // Adding 0 turns -0 into 0.
  const number = Number(text) + 0;
  return Number.isSafeInteger(number) ? number : new Refusal('tooManyDigits');
}

export function readFloat(given: string, locale?: Locale): number | Refusal {
  const text = withPoint(given, locale);
  if (!/^[+-]?(?:\d+(?:\.\d*)?|\.\d+)(?:e[+-]?\d+)?$/i.test(text)) {
    return notANumber(text, 'float');
  }
  const number = Number(text) + 0;
  return Number.isFinite(number) ? number : new Refusal('tooLarge');
}

/** The number as a `numeric(precision, scale)` column reads back. It is never rounded. */
export function readDecimal(
  given: string,
  precision: number,
  scale: number,
  locale?: Locale,
): string | Refusal {
  const text = withPoint(given, locale);
  const [, sign, digits, fraction = ''] = /^([+-]?)(?=\.?\d)(\d*)(?:\.(\d*))?$/.exec(text) ?? [];
  if (digits === undefined) return notANumber(text, 'decimal');
  // In German, 1.200 is more than a thousand. Dropping its last zero would store 1.20.
  const isThousands = scale < 3 && MAYBE_THOUSANDS.test(text) && writesComma(locale);
  if (isThousands || /[1-9]/.test(fraction.slice(scale))) {
    return new Refusal('digitsAfterPoint', { count: scale });
  }
  const whole = digits.replace(/^0+/, '');
  if (whole.length > precision - scale) {
    return new Refusal('digitsBeforePoint', { count: precision - scale });
  }
  const amount = (whole || '0') + (scale > 0 ? `.${fraction.slice(0, scale).padEnd(scale, '0')}` : '');
  return sign === '-' && /[1-9]/.test(amount) ? `-${amount}` : amount;
}
