import type { RequestHandler } from 'express';
import { Problem } from '../problem.ts';

export const CSP_HEADER = 'content-security-policy';

/** The directives that take sources. Each has the ones that a browser uses in its absence, in order. */
const FALLBACKS = {
  'default-src': [],
  'script-src': ['default-src'],
  'script-src-elem': ['script-src', 'default-src'],
  'script-src-attr': ['script-src', 'default-src'],
  'style-src': ['default-src'],
  'style-src-elem': ['style-src', 'default-src'],
  'style-src-attr': ['style-src', 'default-src'],
  'img-src': ['default-src'],
  'font-src': ['default-src'],
  'media-src': ['default-src'],
  'connect-src': ['default-src'],
  'manifest-src': ['default-src'],
  'object-src': ['default-src'],
  'child-src': ['default-src'],
  'frame-src': ['child-src', 'default-src'],
  'worker-src': ['child-src', 'script-src', 'default-src'],
  'base-uri': [],
  'form-action': [],
  'frame-ancestors': [],
} as const;

type Directive = keyof typeof FALLBACKS;

/** Sources to add to the Content-Security-Policy, by directive. */
export type CspSources = { [Name in Directive]?: readonly string[] };

const BARE_KEYWORD =
  /^(?:self|none|strict-dynamic|report-sample|(?:wasm-)?unsafe-[a-z]+|(?:nonce|sha\d{3})-[\w+/=-]+)$/;

function checkSources(added: CspSources): void {
  for (const [directive, sources = []] of Object.entries(added)) {
    if (!Object.hasOwn(FALLBACKS, directive)) {
      throw new Problem(
        `csp has no directive "${directive}". Use one of ${Object.keys(FALLBACKS).join(', ')}.`,
      );
    }
    if (!Array.isArray(sources))
      throw new Problem(`csp needs a list for ${directive}. Put its sources in [ ].`);
    for (const source of sources) {
      if (typeof source !== 'string' || !/^[!-~]+$/.test(source) || /[;,]/.test(source)) {
        throw new Problem(
          `${JSON.stringify(source)} is not a source for ${directive}. Give each one by itself, such as 'https://example.com'.`,
        );
      }
      if (BARE_KEYWORD.test(source)) {
        throw new Problem(
          `In ${directive}, a browser would read ${source} as a host name. Write "'${source}'".`,
        );
      }
    }
  }
}

/** The policy with more sources. It allows all that it did before. */
export function widenPolicy(policy: string, added: CspSources): string {
  checkSources(added);
  const directives = new Map<string, string[]>();
  for (const part of policy.split(';')) {
    const [name, ...sources] = part.trim().split(/\s+/);
    if (name && !directives.has(name.toLowerCase())) directives.set(name.toLowerCase(), sources);
  }
  // In the table's order, so that a directive inherits what was added to its fallback.
  for (const name of Object.keys(FALLBACKS) as Directive[]) {
    const current = [name, ...FALLBACKS[name]].map((each) => directives.get(each)).find(Boolean);
    // Where nothing limits a directive, every source is allowed already.
    if (!current || !added[name]?.length) continue;
    directives.set(name, [...new Set([...current.filter((source) => source !== "'none'"), ...added[name]])]);
  }
  return [...directives].map(([name, sources]) => [name, ...sources].join(' ')).join('; ');
}

/**
 * Express middleware that adds sources to the Content-Security-Policy, under one prefix or on one route. For
 * the whole app, use the option `csp` of `createApp`.
 *
 * @example
 * ```ts
 * app.use('/editor', csp({ 'script-src': ["'wasm-unsafe-eval'"] }));
 * ```
 */
export function csp(sources: CspSources): RequestHandler {
  checkSources(sources);
  return function csp(_req, res, next) {
    const policy = res.getHeader(CSP_HEADER);
    if (typeof policy === 'string') res.setHeader(CSP_HEADER, widenPolicy(policy, sources));
    next();
  };
}
