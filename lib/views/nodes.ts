import { Problem } from '../problem.ts';

/** `file` is as it is shown to people: relative to the app. */
export interface Located {
  file: string;
  line: number;
}

/** `name` is as written. `path` is a dotted name in parts, and empty for `{{.}}`. */
interface Named extends Located {
  name: string;
  path: string[];
}

/** Where a partial or a block is put: `indent` goes before each of its lines, but not the first if `inline`. */
export interface Indentation {
  indent: string;
  inline: boolean;
}

export const NO_INDENTATION: Indentation = { indent: '', inline: false };

export type TextNode = Located & { kind: 'text'; text: string };
/** `inScript` is true in the text of a `<script>`, where a browser does not decode entities. */
export type ValueNode = Named & { kind: 'value'; escaped: boolean; filters: string[]; inScript: boolean };
export type SectionNode = Named & { kind: 'section'; inverted: boolean; body: ViewNode[]; source: string };
export type AssetNode = Located & { kind: 'asset'; body: ViewNode[] };
/** `{{>name}}`, or `{{<name}}` with the blocks that it gives to that view, and the first line of anything else in it. */
export type PartialNode = Located &
  Indentation & { kind: 'partial'; name: string; blocks: BlockNode[]; ignoredLine?: number };
/** `{{$name}}`. `bodyAt` gives the body as it is put into another view's block. */
export type BlockNode = Located &
  Indentation & {
    kind: 'block';
    name: string;
    body: ViewNode[];
    bodyAt(indentation: Indentation): ViewNode[];
  };
export type ViewNode = TextNode | ValueNode | SectionNode | AssetNode | PartialNode | BlockNode;

export interface View {
  /** The path of its file below the views folder, without the extension. */
  name: string;
  /** The path of its file from the app's root. */
  file: string;
  source: string;
  nodes: ViewNode[];
}

export type ViewsByName = ReadonlyMap<string, View>;

export function problemAt({ file, line }: Located, message: string, cause?: unknown): Problem {
  return new Problem(`${file}:${line}: ${message}`, { place: { file, line }, cause });
}

/** These nodes and all that are inside them. */
export function allNodes(nodes: ViewNode[]): ViewNode[] {
  return nodes.flatMap((node) => [
    node,
    ...allNodes('body' in node ? node.body : node.kind === 'partial' ? node.blocks : []),
  ]);
}

/** Every node of a view, and of the partials and parents that it leads to. */
export function reachedNodes(views: ViewsByName, name: string): ViewNode[] {
  const names = new Set([name]);
  const reached: ViewNode[][] = [];
  for (const each of names) {
    const nodes = allNodes(views.get(each)?.nodes ?? []);
    for (const node of nodes) if (node.kind === 'partial') names.add(node.name);
    reached.push(nodes);
  }
  return reached.flat();
}

/** The names of the blocks that can be filled in a view. */
export function blockNames(views: ViewsByName, name: string): Set<string> {
  return new Set(reachedNodes(views, name).flatMap((node) => (node.kind === 'block' ? node.name : [])));
}

/** Whether this is `{{{content}}}`, where a layout shows the page. */
export function isContent(node: ViewNode): boolean {
  return node.kind === 'value' && node.name === 'content' && !node.escaped;
}

/** Whether a page puts itself in a layout, with `{{<layouts/name}}`, and so needs no other. */
export function hasOwnLayout(views: ViewsByName, { nodes }: View): boolean {
  return nodes.some(
    (node) =>
      node.kind === 'partial' &&
      node.blocks.length > 0 &&
      node.name.startsWith('layouts/') &&
      reachedNodes(views, node.name).some(isContent),
  );
}

/** Whether this is `{{#t}}`, which is a message unless the data has a `t` of its own. */
export function isMessage(node: ViewNode): boolean {
  return node.kind === 'section' && node.name === 't' && !node.inverted;
}
