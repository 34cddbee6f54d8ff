import { closest, TYPE_NAMES } from './types.ts';

export type Role = 'user' | 'admin';

/** Who may use a resource. A missing role means anyone. */
export interface Access {
  read?: Role;
  write?: Role;
  /** The column that holds the user to whom a row belongs. */
  owner?: string;
}

const ROLES = ['user', 'admin'] as const;
const VERBS = ['read', 'write'] as const;
const WORDS = 'The words for access are user:owner, read:user, read:admin, write:user and write:admin.';

export function stricter(a: Role | undefined, b: Role | undefined): Role | undefined {
  return a === 'admin' ? a : (b ?? a);
}

/** An owner is signed in, and whoever writes may read. */
export function completed({ read, write, owner }: Access): Access {
  const reader = stricter(read, owner ? 'user' : undefined);
  return { read: reader, write: stricter(write, reader), owner };
}

/** The shortest words that give this access. */
export function spelledAccess(access: Access): string[] {
  const { read, write, owner } = completed(access);
  return [
    owner && `${owner.slice(0, -'_id'.length)}:owner`,
    read !== (owner ? 'user' : undefined) && `read:${read}`,
    write !== read && `write:${write}`,
  ].filter((word) => typeof word === 'string');
}

/** What a word about access, or a near miss at one, asks for. A field such as `read:boolean` gives undefined. */
function meaningOf(word: string): Access | undefined {
  const [given = '', value = ''] = word.replace(/^-+/, '').split(/[:=]/);
  const [first, second] = [given.toLowerCase(), value.toLowerCase()];
  if (TYPE_NAMES.some((type) => type === second)) return undefined;
  const verb = VERBS.find((each) => each === first);
  const isOwner = closest(second || first, ['owner']) || (!second && first === 'private');
  if (isOwner)
    return {
      owner:
        second && !verb && /^[a-z]\w{0,40}$/i.test(given) ? `${given.replace(/_id$/, '')}_id` : 'user_id',
    };
  const role = closest(second || first, ROLES);
  if (verb) return second && closest(second, TYPE_NAMES) && !role ? undefined : { [verb]: role ?? 'user' };
  if (first === 'owner' && role) return { owner: 'user_id' };
  if (!second) return first === 'admin' ? { write: 'admin' } : undefined;
  const likely =
    closest(first, VERBS) ?? (/^(?:view|show|see|only|access|auth)$/.test(first) ? 'read' : 'write');
  return ROLES.some((each) => each === second) ? { [likely]: role } : undefined;
}

/** Takes the words about access out of a command, and gives the rest as `specs`. */
export function readAccess(words: string[], mistakes: string[]): { access: Access; specs: string[] } {
  const access: Access = {};
  const specs: string[] = [];
  for (const word of words) {
    const meaning = meaningOf(word);
    if (!meaning) {
      specs.push(word);
      continue;
    }
    const { read, write, owner } = meaning;
    const right = owner ? `${owner.slice(0, -'_id'.length)}:owner` : read ? `read:${read}` : `write:${write}`;
    if (word.replace(/_id:/, ':').toLowerCase() !== right.toLowerCase()) {
      mistakes.push(`${JSON.stringify(word)} is neither a field nor a word for access. ${WORDS}`);
    }
    for (const key of ['read', 'write', 'owner'] as const) {
      if (meaning[key] && access[key] && meaning[key] !== access[key]) {
        mistakes.push(key === 'owner' ? 'A row can have only one owner.' : `Give ${key}: once.`);
      }
    }
    access.read = stricter(access.read, read);
    access.write = stricter(access.write, write);
    access.owner ??= owner;
  }
  return { access: completed(access), specs };
}

/** Who may do what, in a sentence for the terminal. */
export function describeAccess({ read, write, owner }: Access, plural: string): string {
  const who = (role?: Role): string => (role ? { user: 'signed-in users', admin: 'admins' }[role] : 'anyone');
  if (!write) {
    return `Anyone can read and change ${plural}. To limit that, run \`npm run generate undo\`, and add user:owner, write:user or write:admin to the command.`;
  }
  const rows = owner ? `their own ${plural}` : plural;
  if (read === write) return `Only ${who(read)} can read and change ${rows}.`;
  if (owner) {
    return `Signed-in users can read ${rows}, and only admins can make and change their own. Other users have none until your code adds them.`;
  }
  return `${read ? 'Signed-in users' : 'Anyone'} can read ${rows}, and only ${who(write)} can change them.`;
}
