import './unknown-columns.ts';

export { type ColumnType, sql } from 'kysely';
export { constraintViolation } from './errors.ts';
export { type Json, json } from './json.ts';
export { databaseEngine } from './kysely.ts';
export { jsonArrayFrom, jsonObjectFrom } from './nested.ts';
export { prepare } from './prepare.ts';
export type { Columns, Database, Db, MigrationDb, Row } from './types.ts';
