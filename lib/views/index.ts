export type { FilterContext, Filters } from './filters.ts';
export type { Locals } from './locals.ts';
export type { Views } from './render-type.ts';
