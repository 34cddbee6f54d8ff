/** The number of insertions, deletions, changes and swaps that turn one text into the other. */
function distance(a: string, b: string): number {
  let twoAbove: number[] = [];
  let above = Array.from({ length: b.length + 1 }, (_, at) => at);
  for (let i = 1; i <= a.length; i++) {
    const row = [i];
    for (let j = 1; j <= b.length; j++) {
      const swapped = i > 1 && j > 1 && a[i - 1] === b[j - 2] && a[i - 2] === b[j - 1];
      row[j] = Math.min(
        (above[j] as number) + 1,
        (row[j - 1] as number) + 1,
        (above[j - 1] as number) + (a[i - 1] === b[j - 1] ? 0 : 1),
        swapped ? (twoAbove[j - 2] as number) + 1 : Number.POSITIVE_INFINITY,
      );
    }
    [twoAbove, above] = [above, row];
  }
  return above[b.length] as number;
}

/** Suggests the name closest to `written`. `plain` normalises the names before they are compared. */
export function didYouMean(
  written: string,
  names: Iterable<string>,
  plain = (name: string): string => name.toLowerCase(),
): string | undefined {
  const wanted = plain(written);
  let best: string | undefined;
  let bound = wanted.length < 6 ? 2 : 3;
  for (const name of names) {
    const candidate = plain(name);
    const apart = Math.abs(candidate.length - wanted.length) < bound ? distance(wanted, candidate) : bound;
    if (apart < bound && name !== written) [best, bound] = [name, apart];
  }
  return best && `Did you mean ${best}?`;
}

/** The same for a view, which people also name by its file's whole path, or without its folder. */
export function didYouMeanView(written: string, names: string[]): string | undefined {
  const bare = written.replace(/^(?:\.{0,2}\/)*(?:views\/)?|\.(?:mustache|html)$/g, '');
  const meant = names.find((name) => name === bare) ?? names.find((name) => name.endsWith(`/${bare}`));
  return meant ? `Did you mean ${meant}?` : didYouMean(bare, names);
}
