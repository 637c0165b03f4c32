import type { IncomingMessage, ServerResponse } from "node:http";
import { Readable } from "node:stream";
import type { ReadableStream as NodeStream } from "node:stream/web";
import { toGraphQLError } from "../masking.js";
import type { Exchange, Reply } from "./exchange.js";

/** How long a client may leave a finished reply unread, in milliseconds. */
const STALLED_REPLY_TIMEOUT = 60_000;

/** With what Express and its like add. */
type NodeRequest = IncomingMessage & { originalUrl?: string; protocol?: string; body?: unknown };

function hasPath(target: string | undefined, path: string): boolean {
  if (!target?.startsWith(path)) return false;
  return target.length === path.length || /^\/?(\?|$)/.test(target.slice(path.length));
}

/** An exchange over `node:http`. */
export class NodeExchange implements Exchange {
  readonly method: string;

  constructor(
    private readonly request: NodeRequest,
    private readonly response: ServerResponse,
  ) {
    this.method = request.method ?? "GET";
  }

  get search(): string {
    return /\?(.*)/.exec(this.request.url ?? "")?.[1] ?? "";
  }

  /** Express cuts the mount point from `url`; the path may be given with it or without. */
  isFor(path: string): boolean {
    return hasPath(this.request.url, path) || hasPath(this.request.originalUrl, path);
  }

  url(): string {
    const { socket, headers, originalUrl, url = "/" } = this.request;
    const protocol = this.request.protocol ?? ("encrypted" in socket ? "https" : "http");
    const origin = `${protocol}://${headers.host ?? ""}`;
    // Node passes on whatever the client sent as its host.
    return (URL.canParse(origin) ? origin : `${protocol}://localhost`) + (originalUrl ?? url);
  }

  header(name: string): string | undefined {
    return this.request.headers[name]?.toString();
  }

  headers(): Record<string, string> {
    const headers: Record<string, string> = {};
    for (const [name, value] of Object.entries(this.request.headers)) {
      if (value !== undefined && !name.startsWith(":")) headers[name] = value.toString();
    }
    return headers;
  }

  async readBody(onBytes: (count: number) => void): Promise<string | undefined> {
    const { request } = this;
    if (request.readableEnded) {
      const text = textOfParsedBody(request.body);
      onBytes(Buffer.byteLength(text));
      return text;
    }
    if (request.destroyed) return undefined;
    return await new Promise((resolve, reject) => {
      const chunks: Buffer[] = [];
      request.on("data", function collect(chunk: Buffer) {
        try {
          onBytes(chunk.length);
          chunks.push(chunk);
        } catch (refusal) {
          // The rest is read and dropped: closing now could reset the connection before the
          // client has seen why.
          request.off("data", collect);
          chunks.length = 0;
          reject(toGraphQLError(refusal));
        }
      });
      request.on("end", () => resolve(Buffer.concat(chunks.splice(0)).toString()));
      request.on("close", () => resolve(undefined));
    });
  }

  send({ status, headers, body = "" }: Reply, done?: () => void): void {
    const { response } = this;
    // Other middleware, such as a timeout, may have answered meanwhile.
    const unanswerable = response.headersSent || this.request.socket.destroyed;
    if (typeof body !== "string" && "getReader" in body) {
      // The same class, but typed apart in a program that has the DOM's types.
      const stream = Readable.fromWeb(body as NodeStream).on("error", () => response.destroy());
      const finish = () => {
        stream.destroy();
        done?.();
      };
      if (unanswerable) {
        finish();
      } else {
        stream.pipe(response.writeHead(status, headers));
        this.onceClosed(finish);
      }
      return;
    }
    if (unanswerable) return done?.();
    if (status !== 204) headers["content-length"] = String(Buffer.byteLength(body));
    response.writeHead(status, headers).end(body);
    if (response.writableFinished) return done?.();
    response.setTimeout(STALLED_REPLY_TIMEOUT, () => response.destroy());
    if (done) this.onceClosed(done);
  }

  /** A pipelined response that is still waiting its turn hears nothing when the socket closes. */
  private onceClosed(listener: () => void): void {
    const emitters = [this.response, this.request.socket];
    let called = false;
    const onClose = () => {
      if (called) return;
      called = true;
      for (const emitter of emitters) emitter.off("close", onClose);
      listener();
    };
    for (const emitter of emitters) emitter.on("close", onClose);
  }
}

/** The body again, after middleware such as `express.json()` has consumed it. */
function textOfParsedBody(body: unknown): string {
  if (typeof body === "string" || Buffer.isBuffer(body)) return body.toString();
  return body === undefined ? "" : JSON.stringify(body);
}
