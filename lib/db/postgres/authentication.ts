// pg ignores libpq's `channel_binding` and `require_auth`, and sends the password in any way that a server asks.
import type { Client, ClientConfig } from 'pg';
import { Problem } from '../../problem.ts';

const METHODS = ['password', 'md5', 'gss', 'sspi', 'scram-sha-256', 'oauth', 'none'];
const BOUND_SCRAM = 'SCRAM-SHA-256-PLUS';

export interface Authentication {
  /** Whether the exchange must be tied to the server's certificate, which rules out a server in the middle. */
  requiresBinding: boolean;
  /** The methods that the server may choose. */
  methods: string[];
}

function allowedMethods(text: string | undefined): string[] {
  if (!text) return METHODS;
  const names = text.split(',');
  const negated = text.startsWith('!');
  const plain = names.map((name) => (name.startsWith('!') === negated ? name.replace(/^!/, '') : ''));
  if (plain.every((name) => METHODS.includes(name))) {
    return METHODS.filter((name) => plain.includes(name) !== negated);
  }
  throw new Problem(
    `require_auth is "${text}". List some of ${METHODS.join(', ')}, either all with ! in front or none.`,
  );
}

export function readAuthentication(query: URLSearchParams): Authentication | undefined {
  const binding = query.get('channel_binding') || process.env.PGCHANNELBINDING || 'prefer';
  if (!['disable', 'prefer', 'require'].includes(binding)) {
    throw new Problem(`channel_binding is "${binding}". Use disable, prefer or require.`);
  }
  const required = query.get('require_auth') || process.env.PGREQUIREAUTH;
  if (binding !== 'require' && !required) return undefined;
  return { requiresBinding: binding === 'require', methods: allowedMethods(required) };
}

/** Closes the connection, before pg can answer, if the server chooses a method that is not allowed. */
function guard({ connection }: Client, { requiresBinding, methods }: Authentication): void {
  let authenticated = false;
  const check = (method: string, isBound: boolean, what: string): void => {
    const unbound = requiresBinding && !isBound;
    if (!unbound && methods.includes(method)) return;
    // The server may already have sent its later messages.
    connection.removeAllListeners('readyForQuery').stream.destroy();
    const rule = unbound ? 'channel_binding=require' : 'require_auth';
    connection.emit('error', new Error(`the server ${what}, which ${rule} forbids`));
  };
  const before = connection.prependListener.bind(connection);
  before('authenticationCleartextPassword', () =>
    check('password', false, 'asked for the password in clear'),
  );
  before('authenticationMD5Password', () => check('md5', false, 'asked for an MD5 hash of the password'));
  before('authenticationSASL', ({ mechanisms }: { mechanisms: string[] }) => {
    const isBound = mechanisms.includes(BOUND_SCRAM) && 'encrypted' in connection.stream;
    check('scram-sha-256', isBound, `offered SCRAM${isBound ? '' : ' without channel binding'}`);
  });
  // pg fails the connection if the proof in SASLFinal is wrong.
  for (const event of [
    'authenticationCleartextPassword',
    'authenticationMD5Password',
    'authenticationSASLFinal',
  ]) {
    before(event, () => {
      authenticated = true;
    });
  }
  connection.prependOnceListener('readyForQuery', () => {
    if (!authenticated) check('none', false, 'accepted the connection without checking the password');
  });
}

/** The class of client that keeps to `authentication`. */
export function clientClass(Base: typeof Client, authentication: Authentication | undefined): typeof Client {
  if (!authentication) return Base;
  return class extends Base {
    constructor(config?: string | ClientConfig) {
      const given = typeof config === 'string' ? { connectionString: config } : config;
      super({ ...given, enableChannelBinding: true });
      guard(this, authentication as Authentication);
    }
  };
}
