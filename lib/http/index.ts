export { type CspSources, csp } from './csp.ts';
export { HttpError } from './http-error.ts';
export type { Limits } from './limits.ts';
export { type Normalized, normalizePath, normalizeSegments } from './normalize.ts';
export { normalizePaths } from './normalize-paths.ts';
export { halt, type Reply } from './reply.ts';
