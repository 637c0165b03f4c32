export type ReplyHeaders = Record<string, string | string[]>;

/** An answer, in a form that Node and the Fetch API can both send cheaply. */
export interface Reply {
  status: number;
  headers: ReplyHeaders;
  body?: string | Uint8Array<ArrayBuffer> | ReadableStream<Uint8Array>;
}

/** One request and the means to answer it, whichever kind of server it came through. */
export interface Exchange {
  readonly method: string;
  /** The query string, without its question mark. */
  readonly search: string;
  /** Whether the request is for this path. */
  isFor(path: string): boolean;
  url(): string;
  /** `name` is in lower case. */
  header(name: string): string | undefined;
  headers(): Record<string, string>;
  /** Stops and rejects if `onBytes` throws. Resolves with nothing if the client has gone. */
  readBody(onBytes: (count: number) => void): Promise<string | undefined>;
  /** Calls `done` once, when the reply has left or the client has. */
  send(reply: Reply, done?: () => void): void;
}

export function textReply(status: number, body: string): Reply {
  const headers = { "content-type": "text/plain; charset=utf-8", "cache-control": "no-store" };
  return { status, headers, body };
}
