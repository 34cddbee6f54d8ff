import { ratio } from './statistics.ts';

export type Target = { atLeast: number } | { atMost: number };

/** One line of the table of targets. */
export interface Verdict {
  work: string;
  target: string;
  measured: string;
  result: 'met' | 'missed' | 'not judged';
}

export interface Comparison {
  work: string;
  /** What the target is a multiple of. */
  against: string;
  /** With none, the ratio is only shown, and higher is better. */
  target?: Target;
  /** A value for each round. Undefined where that server was left out of the run. */
  ours: number[] | undefined;
  rivals: Record<string, number[] | undefined>;
}

/** Compares with the hardest rival. A target is met only if every rival that it names was measured. */
export function judge({ work, against, target, ours, rivals }: Comparison): Verdict {
  const higher = !target || 'atLeast' in target;
  const bound = target && ('atLeast' in target ? target.atLeast : target.atMost);
  const line = { work, target: target ? `${higher ? '≥' : '≤'} ${bound} × ${against}` : 'none' };
  const ratios = Object.entries(rivals)
    .flatMap(([name, theirs]) => (ours && theirs ? [{ name, ...ratio(ours, theirs) }] : []))
    .sort((a, b) => (higher ? a.median - b.median : b.median - a.median));
  const [hardest] = ratios;
  if (!hardest) return { ...line, measured: '', result: 'not judged' };

  // Rounded against us, so that a miss never reads as the target itself.
  const round = (value: number): string =>
    ((higher ? Math.floor(value * 100 + 1e-9) : Math.ceil(value * 100 - 1e-9)) / 100).toFixed(2);
  const { name, median, low, high } = hardest;
  const range = ours?.length === 1 ? '' : ` (${round(low)} to ${round(high)})`;
  const measured = `${round(median)} × ${name}${range}`;
  if (bound === undefined) return { ...line, measured, result: 'not judged' };
  if (higher ? median < bound : median > bound) return { ...line, measured, result: 'missed' };
  return { ...line, measured, result: ratios.length === Object.keys(rivals).length ? 'met' : 'not judged' };
}
