function required(name: string): string {
  const value = process.env[name];
  if (!value) throw new Error(`${name} is not set. Start this server through "npm run bench".`);
  return value;
}

export const host = required('HOST');
export const port = Number(required('PORT'));
export const sessionKey = required('SESSION_KEY');
export const databaseUrl = required('DATABASE_URL');
export const onSqlite = databaseUrl.startsWith('sqlite:');
export const databaseFile = databaseUrl.replace(/^sqlite:/, '');

export const SESSION_SECONDS = 30 * 86_400;
export const GREETING = { message: 'Hello, world!' };

export interface Session {
  author?: string;
  flash?: string;
  token?: string;
}
