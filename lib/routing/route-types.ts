import type { ErrorRequestHandler, NextFunction, Request, RequestHandler, Response } from 'express';
import type { Handler, Hook } from './handler.ts';
import type { NamesIn, OptionalIn } from './param-names.ts';
import type { Pattern } from './patterns.ts';

/**
 * Gives the parameters of an inline function Express's types, where it has too many for a handler. Nothing has
 * this type. For a shorter function both signatures fit, and the compiler then takes types from neither.
 */
interface ExpressHint<Shorter extends unknown[]> {
  <_Differs>(...args: Shorter): never;
  (req: Request, res: Response, next: NextFunction): never;
}

type HookStep<P extends Pattern, Outer extends string> = Hook<NamesIn<P> | Outer, OptionalIn<P>>;
type HandlerStep<P extends Pattern, Outer extends string> = Handler<NamesIn<P> | Outer, OptionalIn<P>>;
type Steps<P extends Pattern, Outer extends string> = [
  ...hooks: HookStep<P, Outer>[],
  handler: HandlerStep<P, Outer>,
];
type HintedSteps<P extends Pattern, Outer extends string> = [
  ...hooks: (HookStep<P, Outer> | ExpressHint<[never, never]>)[],
  handler: HandlerStep<P, Outer> | ExpressHint<[never]>,
];
type AnyStep<P extends Pattern, Outer extends string> =
  RequestHandler | RequestHandler[] | HookStep<P, Outer>;

/** A function that can take `res`. One of fewer parameters is a handler, and must return a reply. */
type TakesResponse<Last> = Last extends (only: never) => unknown ? never : unknown;

/** Adds a route: a pattern, any hooks and Express middleware for it alone, and the handler. */
export interface AddRoute<Self, Outer extends string, Before extends unknown[] = []> {
  <P extends Pattern>(...args: [...Before, pattern: P, ...steps: HintedSteps<P, Outer>]): Self;
  <P extends Pattern>(
    ...args: [
      ...Before,
      pattern: P,
      middleware: RequestHandler | RequestHandler[],
      ...steps: HintedSteps<P, Outer>,
    ]
  ): Self;
  <P extends Pattern>(
    ...args: [
      ...Before,
      pattern: P,
      ...steps: AnyStep<P, Outer>[],
      handler: HandlerStep<P, Outer> | ExpressHint<[never]>,
    ]
  ): Self;
  <P extends Pattern, Last extends RequestHandler | ErrorRequestHandler | RequestHandler[]>(
    ...args: [
      ...Before,
      pattern: P,
      ...steps: (AnyStep<P, Outer> | ErrorRequestHandler)[],
      last: Last & TakesResponse<Last>,
    ]
  ): Self;
  // The usual form again, since the compiler words its errors by the last.
  <P extends Pattern>(...args: [...Before, pattern: P, ...steps: Steps<P, Outer>]): Self;
}

type Action<Name extends string> = Handler<Name> | [...Hook<Name>[], Handler<Name>];

/** The seven REST actions. Each is a handler, or a list of hooks that ends with one. */
export type Resource<Outer extends string = never> = Partial<
  Record<'index' | 'new' | 'create', Action<Outer>> &
    Record<'show' | 'edit' | 'update' | 'destroy', Action<Outer | 'id'>>
>;
