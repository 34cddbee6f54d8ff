import { ColumnNode, type OperationNode, ReferenceNode } from 'kysely';
import { quoteName } from './values.ts';

/** Text beyond this length is joined as usual, and not remembered. */
const MAX_LENGTH = 2000;
const MAX_PREFIXES = 20_000;

/** The text so far, and the longer texts that have followed it. */
class Prefix {
  readonly text: string;
  lastPiece: string | undefined;
  lastIsName = false;
  last: Prefix | undefined;
  /** By the text that each adds. */
  others: Map<string, Prefix> | undefined;

  constructor(text: string) {
    this.text = text;
  }
}

/**
 * Joins the pieces of a statement as Kysely's compiler writes them. The same pieces give back the same string
 * object, which need not be copied or hashed again to find its prepared statement. Every query is still compiled.
 */
export class SqlText {
  #root = new Prefix('');
  #at = this.#root;
  #prefixes = 0;
  #rest = '';

  start(): void {
    if (this.#prefixes > MAX_PREFIXES) {
      this.#root = new Prefix('');
      this.#prefixes = 0;
    }
    this.#at = this.#root;
    this.#rest = '';
  }

  add(piece: string, isName = false): void {
    const at = this.#at;
    if (at.last && at.lastPiece === piece && at.lastIsName === isName && this.#rest === '')
      this.#at = at.last;
    else this.#branch(piece, isName);
  }

  /** Adds a plain column, with its table. It gives false for any other node, which the compiler must visit. */
  addColumn(node: OperationNode): boolean {
    if (!ReferenceNode.is(node) || !ColumnNode.is(node.column) || node.table?.table.schema) return false;
    if (node.table) {
      this.add(node.table.table.identifier.name, true);
      this.add('.');
    }
    this.add(node.column.column.name, true);
    return true;
  }

  get text(): string {
    return this.#at.text + this.#rest;
  }

  #branch(piece: string, isName: boolean): void {
    if (isName && typeof piece !== 'string')
      throw new TypeError('The name of a table or a column must be a string.');
    const at = this.#at;
    const added = isName ? quoteName(piece) : String(piece);
    if (this.#rest !== '' || at.text.length + added.length > MAX_LENGTH) {
      this.#rest += added;
      return;
    }
    let next = at.others?.get(added);
    if (!next) {
      next = new Prefix(at.text + added);
      this.#prefixes++;
      if (at.last) {
        at.others ??= new Map([[at.last.text.slice(at.text.length), at.last]]);
        at.others.set(added, next);
      }
    }
    at.lastPiece = piece;
    at.lastIsName = isName;
    at.last = next;
    this.#at = next;
  }
}
