/** The changeset as each phase of an action sees it. */
import type { Changeset } from "../changeset/changeset.js";
import type { Result, UpsertOutcome } from "../errors/result.js";
import type { Condition, Expression } from "../expression/types.js";
import type { ActionsOf, AnyResource } from "./calls.js";
import type { AppTypes, Context, FieldOf, GivenField } from "./context.js";
import type { RowOf, RowScope, TransactionOf } from "./context.js";
import type { Job } from "./job.js";

export type ChangesetOf<C extends Context, Args> = Changeset<RowOf<C>, Args, C["actor"]>;

/** New values for some fields, each a plain value or an expression. */
export type Assignments<C extends Context> = {
  readonly [K in Exclude<FieldOf<C>, C["tenant"]>]?:
    GivenField<C, K> | Expression<RowOf<C>[K] | GivenField<C, K> | null>;
};

/** Makes a key that is no field a compile error, also beside keys that are. */
export type OnlyFields<C extends Context, Given> = Given & {
  readonly [K in Exclude<keyof Given, FieldOf<C>>]: `${C["name"]} has no field ${K & string}`;
};

/** What code inside a transaction can do. Its functions need no binding. */
export interface TransactionTools<App extends AppTypes> {
  /** The ordinary Prisma client of the transaction. Policies and invariants do not see its writes. */
  readonly tx: TransactionOf<App["client"]>;
  /**
   * The actions of a resource, to run in this transaction as the same actor.
   *
   * @example
   * .afterAction(({ call, args }) => call(quota).consume({ id: args.quotaId, input: { size: 1 } }))
   */
  readonly call: <Resource extends AnyResource>(resource: Resource) => ActionsOf<Resource>;
  /**
   * Updates the matching rows of the caller's tenant in one statement, and returns their number.
   * Invariants are checked; policies and hooks are not.
   */
  readonly updateMany: <C extends Context>(
    resource: { readonly types?: { readonly context: C } },
    update: {
      readonly where: (scope: RowScope<C>) => Condition;
      readonly set: (scope: RowScope<C>) => Assignments<C>;
    },
  ) => Promise<number>;
  /**
   * Adds a job, which runs at least once if this transaction commits, and never if it does not.
   *
   * @example
   * .afterAction(({ record, enqueue }) => enqueue(sendReceipt, { orderId: record.id }))
   */
  readonly enqueue: <Payload>(
    job: Job<Payload>,
    payload: NoInfer<Payload>,
    options?: { readonly runAt?: Date },
  ) => void;
}

/** The stored row, as an action of this kind has it. */
type Stored<C extends Context, Kind> = Kind extends "update" | "destroy"
  ? RowOf<C>
  : Kind extends "upsert"
    ? RowOf<C> | undefined
    : undefined;

export interface InTransaction<C extends Context, Kind, Args, Related>
  extends ChangesetOf<C, Args>, TransactionTools<C> {
  /** The row as stored before the action, locked until the transaction ends. */
  readonly row: Stored<C, Kind>;
  /** What `.load()` has read. */
  readonly related: Related;
}

export interface BeforeWrite<C extends Context, Kind, Args, Related, Data> extends InTransaction<
  C,
  Kind,
  Args,
  Related
> {
  /** Answers with this and skips the write. Later hooks still run. */
  readonly setResult: (data: Data) => void;
}

export interface Written<Kind, Data> {
  /** The record as written, or as it was when destroyed; a generic action's value. */
  readonly record: Data;
  readonly outcome: Kind extends "upsert" ? UpsertOutcome : undefined;
}

export interface Ended<Data> {
  /** Its error is whatever was thrown, if the call failed unexpectedly. */
  readonly result: Result<Data> | { readonly ok: false; readonly error: unknown };
}
