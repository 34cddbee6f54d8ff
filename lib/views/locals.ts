/**
 * What hooks hand to handlers and views through `c.locals`. Extend it in the app:
 *
 *     declare module 'simple' { interface Locals { user?: User } }
 */
// biome-ignore lint/suspicious/noEmptyInterface: apps add to it by declaration merging
export interface Locals {}
