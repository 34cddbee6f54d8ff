import type { RouteInfo } from '../../context/route-info.ts';

const NOTES: Partial<Record<RouteInfo['kind'], string>> = {
  literal: 'literal',
  predicate: 'predicate',
  middleware: 'middleware',
  express: 'Express router or app',
};

function cellsOf({ kind, method, pattern, host = '', name }: RouteInfo): string[] {
  const note = NOTES[kind];
  return [
    kind === 'middleware' || kind === 'express' ? 'USE' : method,
    host + pattern,
    note ? `${name} (${note})`.trim() : name,
  ];
}

/** The route table as text, with its titles first. Where no handler has a name, that column is left out. */
export function routeRows(routes: RouteInfo[]): string[][] {
  const rows = routes.map(cellsOf);
  const columns = rows.some(([, , handler]) => handler) ? 3 : 2;
  return [['Method', 'Path', 'Handler'], ...rows].map((row) => row.slice(0, columns));
}
