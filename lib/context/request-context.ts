import { parse as parseCookies } from 'cookie';
import type { Request, Response } from 'express';
import type { Logger } from 'pino';
import type { RequestBody } from '../body/reader.ts';
import type { Config } from '../config/config.ts';
import type { Db } from '../db/index.ts';
import { type FormResult, formInput, textFields, validateForm } from '../forms/form.ts';
import { type Output, type Schema, validateNow, valueOrRefusal } from '../forms/validate.ts';
import { halt, Pass } from '../http/reply.ts';
import type { Session } from '../session/state.ts';
import type { Locals } from '../views/locals.ts';
import type { Exchange } from './exchange.ts';
import type { Outbox } from './services.ts';

/** Path parameters by name. An optional one that is absent is undefined. */
export type Params = Record<string, string | undefined>;

/** The half of a context that reads the request. */
export class RequestContext<Name extends string, Optional extends string> {
  protected readonly exchange: Exchange;
  private readonly matched: Params;
  /** The pattern that matched, with its mount prefixes; '' where no route did. */
  readonly route: string;

  constructor(exchange: Exchange, params: Params, route: string) {
    this.exchange = exchange;
    this.matched = params;
    this.route = route;
  }

  get req(): Request {
    return this.exchange.req;
  }

  get res(): Response {
    return this.exchange.lend();
  }

  get db(): Db {
    return this.exchange.services.db;
  }

  get config(): Config {
    return this.exchange.services.config;
  }

  get mail(): Outbox {
    return this.exchange.services.mail;
  }

  /** A pino logger whose lines carry this request's id. */
  get log(): Logger {
    return this.exchange.log;
  }

  /** `res.locals`: what hooks hand to handlers. Every view sees it. */
  get locals(): Locals {
    return this.exchange.res.locals as Locals;
  }

  get body(): RequestBody {
    return this.exchange.body;
  }

  get session(): Session {
    return this.sessionState;
  }

  /** A path parameter. One that the schema refuses sends the request on to the next route. */
  param(name: Name): string;
  param(name: Name | Optional): string | undefined;
  param<S extends Schema>(name: Name | Optional, schema: S): Output<S>;
  param(name: string, schema?: Schema): unknown {
    if (!Object.hasOwn(this.matched, name)) {
      throw new Error(`The route ${this.route} has no parameter "${name}". Add :${name} to its pattern.`);
    }
    if (!schema) return this.matched[name];
    const result = validateNow(schema, this.matched[name], 'c.param');
    return result.issues ? halt(new Pass()) : result.value;
  }

  params(): Record<string, string> {
    return textFields(this.matched) as Record<string, string>;
  }

  /** A query value. Missing or bad is a 400 that names it, unless the schema is optional. */
  query(name: string): string;
  query<S extends Schema>(name: string, schema: S): Output<S>;
  query(name: string, schema?: Schema): unknown {
    const given = this.exchange.query(name)[name];
    return valueOrRefusal('query parameter', name, given, schema && validateNow(schema, given, 'c.query'));
  }

  /** Every query value; a repeated name has a list. */
  queries(): Record<string, string | string[]> {
    return textFields(this.exchange.query());
  }

  /** A form value. Missing or bad is a 400 that names it, unless the schema is optional. */
  field(name: string): Promise<string>;
  field<S extends Schema>(name: string, schema: S): Promise<Output<S>>;
  async field(name: string, schema?: Schema): Promise<unknown> {
    const given = formInput(await this.exchange.body.form())[name];
    return valueOrRefusal('field', name, given, await schema?.['~standard'].validate(given));
  }

  /** Every text field of the form; a repeated name has a list. */
  async fields(): Promise<Record<string, string | string[]>> {
    return textFields((await this.exchange.body.form()).fields);
  }

  /** Validates a URL-encoded, multipart or JSON form, giving its data or every message. */
  async form<S extends Schema>(schema: S): Promise<FormResult<Output<S>>> {
    return validateForm(schema, await this.exchange.body.form());
  }

  header(name: string): string | undefined {
    const { headers } = this.exchange.req;
    const key = name.toLowerCase();
    const value = Object.hasOwn(headers, key) ? headers[key] : undefined;
    return Array.isArray(value) ? value.join(', ') : value;
  }

  cookie(name: string): string | undefined {
    return parseCookies(this.exchange.req.headers.cookie ?? '')[name];
  }

  protected get sessionState(): NonNullable<Exchange['session']> {
    const { exchange } = this;
    const { sessions } = exchange.services;
    if (!sessions) throw new Error('Sessions are switched off. Remove `session: false` from createApp.');
    exchange.session ??= sessions.open(exchange.req);
    return exchange.session;
  }
}

/** For the runtime's own use: the state behind a context. */
export function exchangeOf(c: RequestContext<string, never>): Exchange {
  // biome-ignore lint/complexity/useLiteralKeys: the brackets reach a protected member
  return c['exchange'];
}
