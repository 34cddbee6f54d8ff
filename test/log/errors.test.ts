import { runInNewContext } from 'node:vm';
import { expect, test } from 'vitest';
import { createLogger } from '../../lib/log/logger.ts';

function written(use, readable = false) {
  let text = '';
  use(createLogger('info', readable, { write: (line) => (text += line) }));
  return text;
}
const logged = (fields) => JSON.parse(written((log) => log.error(fields, 'failed')));
const declined = (fields = {}) => Object.assign(new Error('declined'), fields);
const DECLINED = { type: 'Error', message: 'declined', stack: expect.stringContaining('errors.test.ts') };

test('an error is logged under any key, at any depth, and the fields given stay as they were', () => {
  const fields = {
    error: declined(),
    results: [{ reason: declined() }],
    other: runInNewContext('new Error("far")'),
  };
  expect(logged(fields)).toMatchObject({
    error: DECLINED,
    results: [{ reason: DECLINED }],
    other: { message: 'far' },
  });
  expect(fields.results[0].reason).toBeInstanceOf(Error);
});

test.each([
  (log) => log.error(declined()),
  (log) => log.error('failed', declined()),
  (log) => log.error({ order: 7 }, 'failed', declined()),
  (log) => log.child({ id: 1 }).child({ error: declined() }).error('failed'),
])('an error is logged wherever the call has it: %s', (use) => {
  const { err, error } = JSON.parse(written(use));
  expect(err ?? error).toMatchObject(DECLINED);
});

test("a child's own serializer gets the error itself", () => {
  const serializers = { error: (error) => error instanceof Error };
  expect(written((log) => log.child({}, { serializers }).error({ error: declined() }))).toContain(
    '"error":true',
  );
});

test('what is thrown and is no error keeps its fields', () => {
  expect(logged({ err: { status: 402, reasons: ['funds'] } }).err).toEqual({
    status: 402,
    reasons: ['funds'],
  });
  expect(logged({ err: 'no' }).err).toEqual({ message: 'no' });
});

test('an error keeps its fields, its causes and the errors that it gathers', () => {
  const inner = declined({ status: 402, type: 'card_error', detail: 'expired', cause: { amount: 5n } });
  const err = [1, 2, 3, 4].reduce(
    (cause) => new Error('above', { cause }),
    new AggregateError([inner, 'text']),
  );
  expect(logged({ err }).err.cause.cause.cause.cause.errors).toEqual([
    { ...DECLINED, status: 402, kind: 'card_error', detail: 'expired', cause: { amount: '5' } },
    'text',
  ]);
});

test('cycles and getters that throw do not stop the line', () => {
  const error = Object.defineProperty(declined(), 'broken', { get: () => JSON.parse('{') });
  const fields = { error };
  Object.assign(fields, { self: fields });
  error.cause = error;
  expect(logged(fields)).toMatchObject({
    error: { cause: '[Circular]', broken: '[unreadable]' },
    self: '[Circular]',
  });
});

test.each([
  { config: { headers: { 'x-key': 'hush' } }, toJSON: () => 'hush' },
  { response: { status: 401, data: 'hush' }, data: 'hush' },
  { severity: 'ERROR', detail: 'Failing row contains (hush)', where: 'COPY t, line 1: hush' },
  { sql: "insert into t values ('hush')", parameters: ['hush'] },
  { url: 'https://ada:hush@pay.example/charge?key=hush' },
  { account: { password: 'hush', apiKey: 'hush' } },
  {
    client: new (class Client {
      login = 'hush';
    })(),
  },
])('credentials and rows stay out: %j', (fields) => {
  const error = declined(fields);
  const text = written((log) =>
    log.error({ err: error, list: [{ error }], plain: new Error('', { cause: fields }) }),
  );
  expect(text).toContain('declined');
  expect(text).not.toContain('hush');
});

test('readable lines show the stack and the fields of each error', () => {
  const error = new AggregateError([declined({ status: 402, note: '\x1b[2J' })], 'all failed');
  const text = written((log) => log.error({ error, err: { status: 500 } }, 'failed'), true);
  expect(text).toMatch(/err={"status":500}.*\n {4}error: AggregateError: all failed\n/);
  expect(text).toMatch(/\n {4}Error: declined\n +at .*errors\.test\.ts/);
  expect(text).toContain('status=402');
  expect(text).not.toContain('\x1b[2J');
});
