type Scalar = string | number | boolean;

/** A form's fields. A list repeats the name; a `File` makes the form multipart; undefined is left out. */
export type FormFields = Record<string, Scalar | Blob | (Scalar | Blob)[] | undefined>;

/** At most one of these is the request's body. */
export interface BodyOptions {
  /** Sent URL-encoded, or as multipart where it holds a file. */
  form?: FormFields | FormData;
  /** Sent as JSON, with an Accept that asks for JSON. */
  json?: unknown;
  /** Sent as it is, with no Content-Type. */
  body?: string | Uint8Array;
}

function entriesOf(form: FormFields | FormData): [string, string | Blob][] {
  if (form instanceof FormData) return [...form];
  return Object.entries(form).flatMap(([name, values]) =>
    [values ?? []]
      .flat()
      .map((value): [string, string | Blob] => [name, value instanceof Blob ? value : String(value)]),
  );
}

export async function encodeBody({
  form,
  json,
  body,
}: BodyOptions): Promise<{ type?: string; bytes?: Uint8Array }> {
  if ([form, json, body].filter((each) => each !== undefined).length > 1) {
    throw new TypeError('A request has one body. Give only one of form, json and body.');
  }
  if (json !== undefined) return { type: 'application/json', bytes: Buffer.from(JSON.stringify(json)) };
  if (form === undefined) return { bytes: typeof body === 'string' ? Buffer.from(body) : body };
  const entries = entriesOf(form);
  if (!(form instanceof FormData) && entries.every(([, value]) => typeof value === 'string')) {
    const text = new URLSearchParams(entries as [string, string][]).toString();
    return { type: 'application/x-www-form-urlencoded', bytes: Buffer.from(text) };
  }
  const data = new FormData();
  for (const [name, value] of entries) data.append(name, value);
  const encoded = new Response(data);
  return {
    type: encoded.headers.get('content-type') ?? undefined,
    bytes: Buffer.from(await encoded.arrayBuffer()),
  };
}
