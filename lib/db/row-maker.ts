/** Turns raw arrays into rows, in place. */
export type RowMaker = (rows: unknown[]) => Record<string, unknown>[];

/** A column's name, and the function that reads its values other than null, if they need one. */
export interface ColumnReader {
  name: string;
  read: ((value: never) => unknown) | undefined;
}

/**
 * Compiles the function that makes a statement's rows. One object literal gives every row the same shape,
 * which is much quicker than setting the properties one by one. Names enter only as JSON strings.
 */
export function compileRowMaker(columns: ColumnReader[]): RowMaker {
  const properties = columns.map(({ name, read }, index) => {
    const key = name === '__proto__' ? '["__proto__"]' : JSON.stringify(name);
    const cell = `row[${index}]`;
    return `${key}: ${read ? `${cell} === null ? null : read${index}(${cell})` : cell}`;
  });
  const source = `return (rows) => {
    for (let i = 0; i < rows.length; i++) { const row = rows[i]; rows[i] = { ${properties.join(', ')} }; }
    return rows;
  }`;
  const names = columns.map((_, index) => `read${index}`);
  return new Function(...names, source)(...columns.map(({ read }) => read));
}
