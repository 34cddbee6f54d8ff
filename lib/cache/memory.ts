import { LRUCache } from 'lru-cache';
import { type Cache, type CacheOptions, cacheLimits, createCache, type Entry } from './cache.ts';

const sizeOf = (key: string, entry: Entry): number => Buffer.byteLength(key) + entry.bytes.length;

/**
 * Makes a cache in this process's memory. It is lost when the process ends.
 *
 * @example
 * ```ts
 * const pages = memoryCache<string>({ ttlSeconds: 60 });
 * ```
 */
export function memoryCache<Value = unknown>(options: CacheOptions = {}): Cache<Value> {
  const limits = cacheLimits(options, 64 * 1024 ** 2);
  // Given `max`, lru-cache would allocate for that many entries at once.
  const entries = new LRUCache<string, Entry>({
    maxSize: limits.maxBytes,
    sizeCalculation: (entry, key) => sizeOf(key, entry),
  });
  return createCache(
    {
      sizeOf,
      async read(key) {
        const entry = entries.get(key);
        if (entry && entry.expires <= Date.now()) entries.delete(key);
        return entry;
      },
      async write(key, entry) {
        entries.set(key, entry);
        if (entries.size > limits.maxEntries) entries.pop();
      },
      async remove(key) {
        entries.delete(key);
      },
    },
    limits,
  );
}
