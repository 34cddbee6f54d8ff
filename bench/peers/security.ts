import type { IncomingHttpHeaders } from 'node:http';

export const POLICY = {
  defaultSrc: ["'self'"],
  imgSrc: ["'self'", 'data:'],
  objectSrc: ["'none'"],
  baseUri: ["'none'"],
  formAction: ["'self'"],
  frameAncestors: ["'self'"],
};

export const REFERRER_POLICY = 'strict-origin-when-cross-origin' as const;

/** For the peers that write their headers themselves. */
export const SECURITY_HEADERS = {
  'content-security-policy': Object.entries(POLICY)
    .map(([name, sources]) => `${name.replace(/[A-Z]/g, '-$&').toLowerCase()} ${sources.join(' ')}`)
    .join('; '),
  'x-content-type-options': 'nosniff',
  'referrer-policy': REFERRER_POLICY,
};

/** Helmet and Hono send these by default and we do not, so they are spared the work. */
export const UNSENT_HEADERS = {
  crossOriginOpenerPolicy: false,
  crossOriginResourcePolicy: false,
  originAgentCluster: false,
  strictTransportSecurity: false,
  xDnsPrefetchControl: false,
  xDownloadOptions: false,
  xFrameOptions: false,
  xPermittedCrossDomainPolicies: false,
  xXssProtection: false,
} as const;

export const HELMET_OPTIONS = {
  ...UNSENT_HEADERS,
  contentSecurityPolicy: { useDefaults: false, directives: POLICY },
  referrerPolicy: { policy: REFERRER_POLICY },
};

/** Stands in for a token plugin, which would cost the page more than our guard costs ours. */
export function isCrossSite({ origin, host, 'sec-fetch-site': site }: IncomingHttpHeaders): boolean {
  if (site !== undefined) return site !== 'same-origin' && site !== 'none';
  return origin !== undefined && origin !== `http://${host}`;
}
