import { validateHeaderName, validateHeaderValue } from 'node:http';
import { CSP_HEADER, type CspSources, widenPolicy } from './csp.ts';

/** Headers to add to every reply or to replace, by name; `false` removes one of the defaults. */
export type HeaderOptions = Record<string, string | false>;

const ALWAYS: HeaderOptions = {
  'content-security-policy':
    "default-src 'self'; img-src 'self' data:; object-src 'none'; base-uri 'none'; form-action 'self'; frame-ancestors 'self'",
  'x-content-type-options': 'nosniff',
  // `no-referrer` would make browsers send `Origin: null` from our own forms.
  'referrer-policy': 'strict-origin-when-cross-origin',
};

// Over plain HTTP browsers ignore these, or complain of them.
const HTTPS_ONLY: HeaderOptions = {
  'strict-transport-security': 'max-age=31536000',
  'cross-origin-opener-policy': 'same-origin',
};

/** The headers of every reply as `[name, value]` pairs, for each protocol. */
export interface SecurityHeaders {
  http: [string, string][];
  https: [string, string][];
}

export function securityHeaders(options: HeaderOptions | false = {}, csp: CspSources = {}): SecurityHeaders {
  if (options === false) return { http: [], https: [] };
  const chosen = Object.entries(options).map(([name, value]) => [name.toLowerCase(), value] as const);
  const https: [string, string][] = [];
  for (const [name, value] of Object.entries({ ...ALWAYS, ...HTTPS_ONLY, ...Object.fromEntries(chosen) })) {
    if (value === false) continue;
    validateHeaderName(name);
    validateHeaderValue(name, value);
    https.push([name, name === CSP_HEADER && Object.keys(csp).length > 0 ? widenPolicy(value, csp) : value]);
  }
  return { http: https.filter(([name]) => !(name in HTTPS_ONLY)), https };
}
