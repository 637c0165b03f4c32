import type { Exchange, Reply } from "./exchange.js";

/** An exchange over the Fetch API. */
export class FetchExchange implements Exchange {
  readonly method: string;
  readonly search: string;
  private readonly pathname: string;

  constructor(
    private readonly request: Request,
    private readonly respond: (response: Response) => void,
  ) {
    const { pathname, search } = new URL(request.url);
    this.method = request.method;
    this.search = search.slice(1);
    this.pathname = pathname;
  }

  isFor(path: string): boolean {
    return this.pathname === path || this.pathname === `${path}/`;
  }

  url(): string {
    return this.request.url;
  }

  header(name: string): string | undefined {
    return this.request.headers.get(name) ?? undefined;
  }

  headers(): Record<string, string> {
    return Object.fromEntries(this.request.headers);
  }

  async readBody(onBytes: (count: number) => void): Promise<string | undefined> {
    const body: AsyncIterable<Uint8Array> | null = this.request.body;
    const chunks = [];
    try {
      for await (const chunk of body ?? []) {
        onBytes(chunk.length);
        chunks.push(chunk);
      }
    } catch (error) {
      if (this.request.signal.aborted) return undefined;
      throw error;
    }
    return Buffer.concat(chunks).toString();
  }

  send(reply: Reply, done?: () => void): void {
    const headers = new Headers();
    for (const [name, values] of Object.entries(reply.headers)) {
      for (const value of [values].flat()) headers.append(name, value);
    }
    const { status, body } = reply;
    if (body instanceof ReadableStream) {
      this.respond(new Response(relay(body, this.request.signal, done), { status, headers }));
    } else {
      this.respond(new Response(body, { status, headers }));
      done?.();
    }
  }
}

/** Hosts report a disconnect by cancelling the body or by aborting the request. Either ends it. */
function relay(source: ReadableStream<Uint8Array>, signal: AbortSignal, done?: () => void) {
  const reader = source.getReader();
  const cancel = () => void reader.cancel().catch(() => undefined);
  const ended = () => {
    signal.removeEventListener("abort", cancel);
    done?.();
  };
  reader.closed.then(ended, ended);
  if (signal.aborted) cancel();
  else signal.addEventListener("abort", cancel);
  return new ReadableStream<Uint8Array>({
    async pull(controller) {
      const { value } = await reader.read();
      if (value) controller.enqueue(value);
      else controller.close();
    },
    cancel,
  });
}
