import type { PartialNode, ViewNode } from '../../lib/views/nodes.ts';

/** Where a walk through partials and parents is: the views that it has entered, and the blocks given on the way. */
export interface IncludePath {
  views: string[];
  blocks: ReadonlyMap<string, { body: ViewNode[]; within: IncludePath }>;
}

export function outermost(view: string): IncludePath {
  return { views: [view], blocks: new Map() };
}

/** Undefined where a view would include itself. Blocks from further out win, as they do in a render. */
export function enter(within: IncludePath, { name, blocks }: PartialNode): IncludePath | undefined {
  if (within.views.includes(name)) return undefined;
  const given = blocks.map((block) => [block.name, { body: block.body, within }] as const);
  return { views: [...within.views, name], blocks: new Map([...given, ...within.blocks]) };
}
