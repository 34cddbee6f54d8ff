import { basename } from 'node:path';
import type { Assets } from '../../lib/static/assets.ts';
import {
  type AssetNode,
  allNodes,
  blockNames,
  isContent,
  type PartialNode,
  reachedNodes,
  type ValueNode,
  type ViewsByName,
} from '../../lib/views/nodes.ts';
import { type Finding, findingAt, strictOnly } from './finding.ts';
import { didYouMean, didYouMeanView } from './suggest.ts';

function assetFaults(node: AssetNode, assets: Assets): Finding[] {
  const [text, ...rest] = node.body;
  // A name with tags in it is known only when the page is rendered.
  if (rest.length > 0 || (text && text.kind !== 'text')) return [];
  const name = (text?.text ?? '').trim().replace(/^\//, '');
  const names = assets.names();
  if (names.includes(name)) return [];
  const remedy = assets.folder
    ? `Correct the name, or add the file to ${basename(assets.folder)}/.`
    : "Give createApp the option static: 'public'.";
  return [findingAt(node, `there is no asset ${name}`, didYouMean(name, names) ?? remedy)];
}

function partialFaults(node: PartialNode, views: ViewsByName): Finding[] {
  const { name, file, blocks, ignoredLine } = node;
  if (!views.has(name)) {
    const remedy =
      didYouMeanView(name, [...views.keys()]) ??
      'A partial is named by its path in the views folder, without the extension.';
    return [findingAt(node, `there is no partial ${name}`, remedy)];
  }
  const known = blocks.length > 0 ? blockNames(views, name) : new Set<string>();
  const findings = blocks.flatMap((block, at) => {
    if (blocks.findIndex((other) => other.name === block.name) < at)
      return findingAt(block, `the block ${block.name} is given twice`, 'Join the two, or remove one.');
    if (known.has(block.name)) return [];
    const remedy = `Correct the name, or add {{$${block.name}}}{{/${block.name}}} to that view.`;
    return findingAt(block, `${name} has no block ${block.name}`, didYouMean(block.name, known) ?? remedy);
  });
  if (ignoredLine) {
    const message = `this is never shown, because it is in {{<${name}}} but in no block`;
    findings.push(
      findingAt({ file, line: ignoredLine }, message, 'Move it into a block, or out of the parent.'),
    );
  }
  return findings.map(strictOnly);
}

function filterFaults(node: ValueNode, known: string[]): Finding[] {
  const remedy = `There are ${known.join(', ')}. Add your own with createApp's option filters.`;
  return node.filters
    .filter((name) => !known.includes(name))
    .map((name) =>
      strictOnly(findingAt(node, `there is no filter ${name}`, didYouMean(name, known) ?? remedy)),
    );
}

/**
 * The partials, blocks, filters and assets that views name and that do not exist, and a layout that would drop the
 * page. `filters` is undefined where the app could not be built.
 */
export function viewFaults(views: ViewsByName, assets: Assets, filters?: string[]): Finding[] {
  const findings = allNodes([...views.values()].flatMap(({ nodes }) => nodes)).flatMap((node) => {
    if (node.kind === 'asset') return assetFaults(node, assets);
    if (node.kind === 'partial') return partialFaults(node, views);
    return node.kind === 'value' && filters ? filterFaults(node, filters) : [];
  });
  const layout = views.get('layouts/main');
  if (layout && !reachedNodes(views, layout.name).some(isContent)) {
    const place = allNodes(layout.nodes).find((node) => node.kind === 'value' && node.name === 'content');
    findings.push(
      findingAt(
        place ?? { file: layout.file, line: 1 },
        'this layout never shows the page',
        'Write {{{content}}}, with three braces, where the page goes.',
      ),
    );
  }
  return findings;
}
