import type { AnyErrorClass } from "../errors/action-error.js";
import type { Result } from "../errors/result.js";
import type { Changeset } from "./changeset.js";

export type Awaitable<T> = T | Promise<T>;

/** User code. It fails the call by returning or throwing an error from `defineError`. */
export type Hook<Context> = (changeset: Context) => unknown;

/** Wraps the rest of the chain. It may answer in its place, by not calling `next`. */
export type Around<Context, Data> = (
  changeset: Context,
  next: () => Promise<Result<Data>>,
) => Awaitable<Result<Data>>;

/**
 * Middleware for `.use()` and `.aroundAction()` that fits any action.
 *
 * @example
 * const closedOnSundays: Middleware = (_, next) =>
 *   new Date().getDay() === 0 ? { ok: false, error: new Busy() } : next();
 */
export type Middleware<Context = Changeset> = <Data>(
  changeset: Context,
  next: () => Promise<Result<Data>>,
) => Awaitable<Result<Data>>;

/** When a step or hook runs, and what Sluice cannot see in its code. */
export interface StepOptions<Context = Changeset, Field extends string = string> {
  /** Runs it only where this is true, as in `({ isChanging }) => isChanging("email")`. */
  readonly when?: (changeset: Context) => boolean;
  /** Skips it once there is an issue: for steps that are costly or need sound input. */
  readonly onlyIfValid?: boolean;
  /** The errors that it may fail with, which join the mutation's union. */
  readonly errors?: readonly AnyErrorClass[];
  /** The fields that it may set. Left out, Sluice must assume that it sets any. */
  readonly writes?: readonly Field[];
}

/**
 * A reusable change or validation, over fields and arguments that hold a `Value`. The built-in
 * validations are such steps.
 *
 * @example
 * const trim = <Field extends string>(field: Field): Step<Field, string> => ({
 *   name: `trim ${field}`,
 *   fields: [field],
 *   writes: [field],
 *   run: ({ get, set }) => set(field, get(field)?.trim()),
 * });
 */
export interface Step<Field extends string = string, Value = unknown> {
  /** Shown by `sluice explain` and in traces. */
  readonly name: string;
  /** The step is skipped if one of these is missing, null or already has an issue. */
  readonly fields: readonly Field[];
  /** Runs the step for fields that are missing or null too. */
  readonly evenIfMissing?: boolean;
  readonly writes?: readonly Field[];
  readonly errors?: readonly AnyErrorClass[];
  run(changeset: Changeset<Record<string, Value>>): unknown;
}
