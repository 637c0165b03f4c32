/** The builder methods that every kind of action has. `action-builder.ts` implements them. */
import type { Around, Hook, Step, StepOptions } from "../changeset/step.js";
import type { AnyErrorClass } from "../errors/action-error.js";
import type { Context, FieldOf, NamesHolding, RowOf } from "./context.js";
import type { Isolation } from "./definition.js";
import type { BeforeWrite, ChangesetOf, Ended, InTransaction, Written } from "./hooks.js";
import type { PolicyRule } from "./policy.js";

type Options<C extends Context, Changeset> = StepOptions<Changeset, FieldOf<C>>;
type ReadOnlyOptions<Changeset> = Omit<StepOptions<Changeset>, "writes">;

type StepOrHook<C extends Context, Args, Value> =
  Step<NoInfer<NamesHolding<RowOf<C> & Args, Value>>, Value> | Hook<ChangesetOf<C, Args>>;

/** Steps and hooks, listed in the order in which they run. */
export interface Steps<C extends Context, Kind, Args, Related, Data> {
  /** Alters the changeset, in TypeScript. Changes and validations run in the order declared. */
  change<Value = unknown>(
    step: StepOrHook<C, Args, Value>,
    options?: Options<C, ChangesetOf<C, Args>>,
  ): this;
  /** Checks the input, in TypeScript. All issues are answered together. */
  validate<Value = unknown>(
    step: StepOrHook<C, Args, Value>,
    options?: ReadOnlyOptions<ChangesetOf<C, Args>>,
  ): this;
  /** Wraps the transaction and its hooks, once the input is valid. */
  use(
    middleware: Around<ChangesetOf<C, Args>, Data>,
    options?: Options<C, ChangesetOf<C, Args>>,
  ): this;
  /** Runs once, with no connection held: the place for slow calls to other services. */
  beforeTransaction(
    hook: Hook<ChangesetOf<C, Args>>,
    options?: Options<C, ChangesetOf<C, Args>>,
  ): this;
  /** A validation that runs under the action's locks, with the stored row and what was loaded. */
  check(
    hook: Hook<InTransaction<C, Kind, Args, Related>>,
    options?: ReadOnlyOptions<InTransaction<C, Kind, Args, Related>>,
  ): this;
  /** Wraps beforeAction, the write and afterAction. */
  aroundAction(
    middleware: Around<BeforeWrite<C, Kind, Args, Related, Data>, Data>,
    options?: Options<C, InTransaction<C, Kind, Args, Related>>,
  ): this;
  /** Runs before the write. Like all code in the transaction, it runs again on a retry. */
  beforeAction(
    hook: Hook<BeforeWrite<C, Kind, Args, Related, Data>>,
    options?: Options<C, InTransaction<C, Kind, Args, Related>>,
  ): this;
  /** Runs after the write, in its transaction. A failure undoes the write. */
  afterAction(
    hook: Hook<InTransaction<C, Kind, Args, Related> & Written<Kind, Data>>,
    options?: ReadOnlyOptions<InTransaction<C, Kind, Args, Related> & Written<Kind, Data>>,
  ): this;
  /** Runs once the outermost transaction has ended, however it ended. Its own failure is logged. */
  afterTransaction(
    hook: Hook<ChangesetOf<C, Args> & Ended<Data>>,
    options?: Pick<StepOptions<ChangesetOf<C, Args> & Ended<Data>>, "when">,
  ): this;
  /** Runs once, after the outermost commit. Its failure is logged, and a crash loses it. */
  afterCommit(
    hook: Hook<ChangesetOf<C, Args> & Written<Kind, Data>>,
    options?: Pick<StepOptions<ChangesetOf<C, Args> & Written<Kind, Data>>, "when">,
  ): this;
  /** Adds errors that the action's code may fail with to its union. */
  errors(...errors: AnyErrorClass[]): this;
  /**
   * Takes an advisory lock until the transaction ends.
   *
   * @example
   * .lock("invoice-series", { by: ["series"] })
   */
  lock(
    name: string,
    options?: {
      /** The fields and arguments whose values are part of the key. */
      readonly by?: readonly (keyof (RowOf<C> & Args) & string)[];
      /** Lets other shared holders in. */
      readonly shared?: boolean;
      /** Milliseconds to wait before answering Busy; 0 only tries. Default: the app's timeout. */
      readonly timeout?: number;
    },
  ): this;
}

/** How an action is offered. */
export interface Settings<C extends Context> {
  /** Replaces the resource's rule for this action. The read rule still applies. */
  policy(rule: PolicyRule<C>): this;
  /** Its description in the GraphQL schema. */
  describe(description: string): this;
  /** Its mutation's name. By default, the action's name and then the model's. */
  named(mutation: string): this;
  /** Leaves it out of the GraphQL schema. */
  internal(): this;
  /** The transaction's isolation level. Default `"readCommitted"`. */
  isolation(level: Isolation): this;
  /** Lets callers ask for the real answer with nothing written. */
  dryRun(): this;
  /** Lets callers send an idempotency key, which is remembered for `seconds` (default: a day). */
  idempotent(options?: { readonly seconds?: number }): this;
}
