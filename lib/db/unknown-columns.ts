/**
 * TypeScript reports an unknown key only in an object literal, so `values(form.data)` would still compile after an
 * optional column had been renamed. These overloads match only rows with unknown keys. They return an error message
 * instead of the query, so the next call in the chain fails to compile and shows that message.
 */
import type { InsertObject, UpdateObject } from 'kysely';

/** A message for each key that is not a column. A callback, or a row whose keys are not known, gives no message. */
type UnknownColumns<Given, DB, Table extends keyof DB> = Given extends readonly (infer Row)[]
  ? UnknownColumns<Row, DB, Table>
  : string extends keyof Given
    ? never
    : Given extends object
      ? `there is no column ${Exclude<keyof Given & string, keyof DB[Table]>} in ${Table & string}`
      : never;

/** `Given` is there only to be inferred. A literal must fit `Rows` itself, so that its error stays on the key. */
type Argument<Given, Messages, Rows> = [Messages] extends [never]
  ? never
  : [Given] extends [never]
    ? Given
    : Rows;

/** After a call that fails for another reason, the chain goes on with this overload's result. */
type Result<Messages, Query> = [Messages] extends [never] ? Query : Messages;

declare module 'kysely' {
  interface InsertQueryBuilder<DB, TB extends keyof DB, O> {
    values<Given>(
      insert: Argument<
        Given,
        UnknownColumns<Given, DB, TB>,
        InsertObject<DB, TB> | readonly InsertObject<DB, TB>[]
      >,
    ): Result<UnknownColumns<Given, DB, TB>, InsertQueryBuilder<DB, TB, O>>;
  }

  interface UpdateQueryBuilder<DB, UT extends keyof DB, TB extends keyof DB, O> {
    set<Given>(
      update: Argument<Given, UnknownColumns<Given, DB, UT>, UpdateObject<DB, TB, UT>>,
    ): Result<UnknownColumns<Given, DB, UT>, UpdateQueryBuilder<DB, UT, TB, O>>;
  }
}
