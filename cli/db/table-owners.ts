/** Whether the name is one of those that the runtime makes outside the migrations, if no migration has taken it. */
export function isRuntimeTable(name: string): boolean {
  return /^simple_\w+$/.test(name) && name !== 'simple_migrations';
}

/** Litestream keeps its bookkeeping in the file that it replicates. */
export function isReplicationTable(name: string): boolean {
  return name.startsWith('_litestream_');
}
