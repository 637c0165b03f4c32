import { refuse } from "../errors/definition-error.js";
import type { ValueTypes } from "../expression/rows.js";
import { definitionsOf, type Types, type ValuesOf } from "../model/t.js";
import type { ActionsOf, AnyResource } from "./calls.js";
import type { AppTypes } from "./context.js";

/** What a job's code gets. It runs outside any transaction. */
export interface JobContext<App extends AppTypes, Payload> {
  readonly payload: Payload;
  /** The same for every attempt at this job, and so fit to be an idempotency key. */
  readonly id: string;
  /** From 1. */
  readonly attempt: number;
  /** Aborts when a worker that is shutting down can wait no longer. */
  readonly signal: AbortSignal;
  /** The app's Prisma client. */
  readonly prisma: App["client"];
  /** The actions of a resource. A job has no actor: pass `trusted`, `actor` or `tenant` to each. */
  readonly call: <Resource extends AnyResource>(resource: Resource) => ActionsOf<Resource>;
}

export interface JobOptions<App extends AppTypes, Payload extends Types> {
  /** Its fields, declared with `t`. Jobs outlive a deploy, so give a new field a default. */
  readonly payload?: Payload;
  /** How often it is tried before it is left as failed. Default 25, which takes about four days. */
  readonly maxAttempts?: number;
  /** Fails by throwing, or by returning an error or a failed result. It may run more than once. */
  readonly run: (context: JobContext<App, ValuesOf<Payload>>) => unknown;
}

export interface JobDefinition {
  readonly name: string;
  readonly payload: ValueTypes;
  readonly maxAttempts: number;
  readonly run: (context: never) => unknown;
}

/** A job, to pass to `createApp` and to `enqueue`. */
export interface Job<Given = unknown> {
  /** For Sluice's own use; its shape may change. */
  readonly definition: JobDefinition;
  /** Never set: it only carries the type. */
  readonly types?: { readonly payload: Given };
}

/** Graphile Worker keeps attempts in a smallint, and names in 128 characters. */
const MAX_ATTEMPTS = 32_767;
const NAME = /^[a-z_][\w:-]{0,127}$/i;

export function defineJob(name: string, options: JobOptions<AppTypes, Types>): JobDefinition {
  const { payload = {}, maxAttempts = 25, run } = options;
  if (!NAME.test(name)) refuse("a job's name is up to 128 letters, digits, _, : and -.");
  if (!Number.isInteger(maxAttempts) || maxAttempts < 1 || maxAttempts > MAX_ATTEMPTS) {
    refuse(`expected maxAttempts to be from 1 to ${MAX_ATTEMPTS}, got ${maxAttempts}.`);
  }
  return { name, payload: definitionsOf(payload), maxAttempts, run };
}
