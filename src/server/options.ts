import type { IncomingMessage, ServerResponse } from "node:http";
import type { Plugin } from "graphql-yoga";
import type { WorkerOptions } from "../pipeline/effects/worker.js";
import type { Limits } from "./limits.js";

/** Says who is calling. Null or undefined means nobody. */
export type ActorFunction<Actor> = (
  request: Request,
) => Actor | null | undefined | Promise<Actor | null | undefined>;

/** Which other sites' pages may call the server. */
export interface CorsOptions {
  /** Such as `"https://app.example.com"`. `"*"` allows any, but not with credentials. */
  origins: readonly string[];
  /** Lets those pages send cookies. Default false. */
  credentials?: boolean;
}

/** A tab that GraphiQL opens with. */
export interface GraphiQLTab {
  query: string;
  variables?: Record<string, unknown>;
  headers?: Record<string, string>;
}

/** How a server behaves. Every default is fit for production. */
export interface ServerOptions<Actor = unknown> {
  /** Called once for each GraphQL request. Without it, every request is anonymous. */
  actor?: ActorFunction<Actor>;
  /** Where GraphQL is served. Default `"/graphql"`. */
  path?: string;
  /** The limits to change; the others keep their defaults. */
  limits?: Partial<Limits>;
  /** By default, no other origin is allowed. */
  cors?: CorsOptions;
  /** Serves GraphiQL to browsers at `path`. Default: on, unless `NODE_ENV` is `production`. */
  graphiql?: boolean | { tabs: readonly GraphiQLTab[] };
  /** Logs one line for each GraphQL request. Default false. */
  logRequests?: boolean;
  /** Milliseconds that `close()` waits for requests and jobs. Default 10,000. */
  shutdownTimeout?: number;
  /** How the app's jobs run in this process; `false` leaves them to others. Default true. */
  worker?: boolean | Omit<WorkerOptions, "shutdownTimeout">;
  /** GraphQL Yoga plugins. They see every GraphQL request that is within the HTTP limits. */
  plugins?: readonly Plugin[];
}

/** A GraphQL server, to run by itself or to mount in another. Its functions need no binding. */
export interface Server {
  /** A request listener for `node:http`, and a middleware for Express. */
  handler: (request: IncomingMessage, response: ServerResponse, next?: () => void) => void;
  /** The same server, for frameworks built on the Fetch API. */
  fetch: (request: Request) => Promise<Response>;
  /** Checks the database and starts the job workers. Call it if you mount the server yourself. */
  start: () => Promise<void>;
  /**
   * Starts, then listens; by default on 127.0.0.1, port 4000. Port 0 takes any free one.
   * Resolves with the URL of the GraphQL endpoint.
   */
  listen: (address?: { host?: string; port?: number }) => Promise<{ url: string }>;
  /** Refuses new requests, ends subscriptions, and waits for running requests and jobs. */
  close: () => Promise<void>;
}
