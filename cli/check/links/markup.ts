import type { Place } from '../../../lib/problem.ts';
import {
  isMessage,
  reachedNodes,
  type View,
  type ViewNode,
  type ViewsByName,
} from '../../../lib/views/nodes.ts';
import { enter, type IncludePath, outermost } from '../include-path.ts';

// Unicode sets these aside for a program's own use.
/** Stands for an escaped value. */
export const VALUE = '\uFDD0';
/** Stands for what may hold anything: an unescaped value, a partial or an asset's URL. */
export const ANYTHING = '\uFDD1';
/** These two stand around the body of a section. */
export const OPEN = '\uFDD2';
export const CLOSE = '\uFDD3';

const MARKS = /[\uFDD0-\uFDD3]/g;

/** A view as HTML, with one mark in the place of each Mustache tag. */
export interface Markup {
  html: string;
  placeOf(offset: number): Place;
  /** A stretch of the HTML with its tags back in it. */
  written(start: number, end: number): string;
}

interface Piece {
  start: number;
  node: ViewNode;
  written: string;
}

const namesMethod = (node: ViewNode): boolean => node.kind === 'text' && node.text.includes('_method');

export function markupOf(view: View, views: ViewsByName): Markup {
  const pieces: Piece[] = [];
  let html = '';
  const add = (node: ViewNode, text: string, written = text): void => {
    pieces.push({ start: html.length, node, written });
    html += text;
  };

  const walk = (nodes: ViewNode[], within: IncludePath): void => {
    for (const node of nodes) {
      if (node.kind === 'text') add(node, node.text.replace(MARKS, '\uFFFD'));
      else if (node.kind === 'asset') add(node, ANYTHING, '{{#assetUrl}}…{{/assetUrl}}');
      else if (node.kind === 'value') {
        add(node, node.escaped ? VALUE : ANYTHING, node.escaped ? `{{${node.name}}}` : `{{{${node.name}}}}`);
      } else if (node.kind === 'section') {
        if (isMessage(node) && !node.source.includes('<')) {
          add(node, VALUE, `{{#t}}${node.source}{{/t}}`);
          continue;
        }
        add(node, OPEN, `{{${node.inverted ? '^' : '#'}${node.name}}}`);
        walk(node.body, within);
        add(node, CLOSE, `{{/${node.name}}}`);
      } else if (node.kind === 'block') {
        const given = within.blocks.get(node.name);
        // Another view may fill this view's own blocks with anything.
        if (!given && within.views.length === 1) add(node, ANYTHING, `{{$${node.name}}}`);
        walk(given?.body ?? node.body, given?.within ?? within);
      } else {
        const inner = enter(within, node);
        // A plain partial is checked by itself, but it may hold the `_method` field of a form that is opened here.
        if (inner && (inner.blocks.size > 0 || reachedNodes(views, node.name).some(namesMethod)))
          walk(views.get(node.name)?.nodes ?? [], inner);
        else add(node, isInTag(html) ? ANYTHING : '', `{{>${node.name}}}`);
      }
    }
  };
  walk(view.nodes, outermost(view.name));

  return {
    html,
    placeOf(offset) {
      const { node, start } = pieces.findLast((piece) => piece.start <= offset) as Piece;
      return { file: node.file, line: node.kind === 'text' ? lineIn(node, offset - start) : node.line };
    },
    written: (start, end) =>
      pieces
        .filter((piece, at) => piece.start < end && (pieces[at + 1]?.start ?? html.length) > start)
        .map((piece) =>
          piece.node.kind === 'text'
            ? piece.written.slice(Math.max(start - piece.start, 0), end - piece.start)
            : piece.written,
        )
        .join(''),
  };
}

function isInTag(html: string): boolean {
  return html.lastIndexOf('<') > html.lastIndexOf('>');
}

function lineIn(node: ViewNode & { kind: 'text' }, offset: number): number {
  return node.line + node.text.slice(0, offset).split('\n').length - 1;
}
