import { ActionError } from "./action-error.js";
import { dig } from "./log.js";

/** What an upsert did, as the database reported it. */
export type UpsertOutcome = "created" | "updated" | "unchanged";

export interface Success<Data = unknown> {
  readonly ok: true;
  readonly data: Data;
  /** Set by upserts. */
  readonly outcome?: UpsertOutcome;
}

export interface Failure {
  readonly ok: false;
  /** Narrow it with `instanceof`. */
  readonly error: ActionError;
}

/** The answer of an action. Unexpected errors are thrown instead. */
export type Result<Data = unknown> = Success<Data> | Failure;

export const failure = (error: ActionError): Failure => ({ ok: false, error });

/** Users' code may fail by returning an error, or the failed result of another action. */
export function returnedFailure(value: unknown): Failure | undefined {
  if (value instanceof ActionError) return failure(value);
  if (value instanceof Error) throw value;
  const error = dig(value, "error");
  return error instanceof ActionError && dig(value, "ok") === false ? failure(error) : undefined;
}

/** A thrown ActionError is an answer like a returned one; anything else goes on up. */
export function thrownFailure(error: unknown): Failure {
  if (error instanceof ActionError) return failure(error);
  throw error;
}
