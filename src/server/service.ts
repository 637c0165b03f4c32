import type { GraphQLSchema } from "graphql";
import type { Logger } from "../errors/log.js";

/** What the HTTP layer needs of an application. */
export interface Service {
  schema: GraphQLSchema;
  logger: Logger;
  /** Runs before listening: checks the database and starts the job workers. */
  start(): Promise<void>;
  /** Rejects if the database does not answer. */
  ping(): Promise<void>;
  /** Completes every open subscription. May be called more than once. */
  endSubscriptions(): void;
  /** Lets running jobs finish, and starts no more. */
  stop(): Promise<void>;
}

/** What resolvers get as their context: a fresh object for each request. */
export interface RequestContext {
  /** Undefined when the request is anonymous. */
  actor: unknown;
  requestId: string;
  maxRows: number;
}
