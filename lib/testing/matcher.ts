import { expect } from 'vitest';
import { compare, type ExpectedResponse, report } from './compare.ts';
import { TestResponse } from './response.ts';

declare module 'vitest' {
  // biome-ignore lint/suspicious/noExplicitAny: the parameter must be as Vitest declares it
  interface Matchers<T = any> {
    /** Checks a response from `testApp`, or the promise of one. Await it. */
    toRespondWith(expected: ExpectedResponse): Promise<void>;
  }
}

function check(response: unknown, expected: ExpectedResponse, isNot: boolean) {
  if (!(response instanceof TestResponse)) {
    throw new TypeError(
      "toRespondWith needs a request made with testApp: expect(app.get('/')).toRespondWith(200)",
    );
  }
  const rows = compare(response, expected);
  const verdict = isNot ? 'responded as it should not' : 'did not respond as expected';
  return {
    pass: rows.every((row) => row.agrees),
    message: () => `${response.request} ${verdict}\n\n${report(response, rows)}\n`,
  };
}

expect.extend({
  toRespondWith(received: unknown, expected: ExpectedResponse) {
    // A response that is already there is checked at once, so that a forgotten `await` cannot hide a failure.
    if (!(received instanceof Promise)) return check(received, expected, this.isNot);
    return received.then((response) => check(response, expected, this.isNot));
  },
});
