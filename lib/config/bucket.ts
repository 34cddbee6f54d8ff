import type { Variables } from './variables.ts';

/** The bucket that `fly storage create` or Heroku's Bucketeer add-on describes in several variables, as one URL. */
export function platformBucket(variables: Variables): string | undefined {
  const prefix = variables.text('BUCKETEER_BUCKET_NAME') ? 'BUCKETEER_' : '';
  const [key, secret, bucket, givenRegion] = [
    'AWS_ACCESS_KEY_ID',
    'AWS_SECRET_ACCESS_KEY',
    'BUCKET_NAME',
    'AWS_REGION',
  ].map((name) => variables.text(prefix + name));
  const region = givenRegion ?? (prefix ? 'us-east-1' : 'auto');
  const endpoint = prefix ? `https://s3.${region}.amazonaws.com` : variables.text('AWS_ENDPOINT_URL_S3');
  if (!key || !secret || !bucket || !endpoint || !URL.canParse(endpoint)) return undefined;
  const { host, protocol } = new URL(endpoint);
  const query = new URLSearchParams({ region, tls: String(protocol === 'https:') });
  return `s3://${encodeURIComponent(key)}:${encodeURIComponent(secret)}@${host}/${bucket}?${query}`;
}
