import { STATUS_CODES } from 'node:http';

/** Fails the request with a status. The message is shown to the client, in production too. */
export class HttpError extends Error {
  /** Always `HttpError`. */
  override name = 'HttpError';
  /** From 400 to 599. */
  readonly status: number;
  /** Messages by field, where the failure is about the shape of the input. */
  readonly errors: Record<string, string[]> | undefined;

  constructor(
    status: number,
    message?: string,
    options?: ErrorOptions & { errors?: Record<string, string[]> },
  ) {
    if (!Number.isInteger(status) || status < 400 || status > 599) {
      throw new RangeError(
        `An HttpError needs a status from 400 to 599, not ${status}. To reply early, use halt().`,
      );
    }
    super(message ?? statusText(status), options);
    this.status = status;
    this.errors = options?.errors;
  }
}

export function statusText(status: number): string {
  return STATUS_CODES[status] ?? `Error ${status}`;
}

/** A client's text, cut short and quoted for use in a message. */
export function quoted(text: string): string {
  return JSON.stringify(text.length > 60 ? `${text.slice(0, 60)}…` : text);
}
