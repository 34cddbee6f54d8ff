import type { Logger } from 'pino';
import type { Config } from '../config/config.ts';
import type { Db } from '../db/index.ts';
import type { Limits } from '../http/limits.ts';
import type { SecurityHeaders } from '../http/security-headers.ts';
import type { Locales } from '../locale/locales.ts';
import type { MailQueue, Outbox } from '../mail/outbox.ts';
import type { SessionCookies } from '../session/cookies.ts';
import type { Tokens } from '../session/tokens.ts';
import type { ViewSet } from '../views/load.ts';
import type { Context } from './context.ts';
import type { RouteInfo } from './route-info.ts';
import type { RequestStorage } from './storage.ts';

/** What all the requests of one app share. */
export interface AppServices {
  config: Config;
  db: Db;
  log: Logger;
  mail: Outbox;
  /** Undefined unless the app has the option `jobs`. */
  jobs: MailQueue | undefined;
  tokens: Tokens;
  storage(c: Context): RequestStorage;
  views: ViewSet;
  locales: Locales;
  limits: Limits;
  headers: SecurityHeaders;
  sessions: SessionCookies | undefined;
  normalize: boolean;
  /** Whether a path is under one of the prefixes of the option `passThrough`. */
  passesThrough(path: string): boolean;
  /** Whether errors become pages, or a line of text. */
  errorPages: boolean | { view: string };
  routes(): RouteInfo[];
  /** How to end each reply or socket that is still open, for a shutdown. */
  longLived: Set<() => void>;
  streams: Set<() => void>;
  /** Told of each server error, with the id of its request. */
  onServerError: ((id: string, error: Error) => void) | undefined;
}
