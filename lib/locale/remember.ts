/**
 * Caches a function of one string, and drops the oldest entry when there are `limit`. Visitors choose these
 * strings. lru-cache would do too, but every app would then load it.
 */
export function remember<Value>(limit: number, compute: (key: string) => Value): (key: string) => Value {
  const known = new Map<string, Value>();
  return (key) => {
    if (known.has(key)) return known.get(key) as Value;
    const value = compute(key);
    if (known.size >= limit) known.delete(known.keys().next().value as string);
    known.set(key, value);
    return value;
  };
}
