/** The builders of each kind of action. `action-builder.ts` implements them. */
import type { Awaitable } from "../changeset/step.js";
import type { ActionError } from "../errors/action-error.js";
import type { Failure } from "../errors/result.js";
import type { Condition, Raise, TypesOf, ValueExpressions } from "../expression/types.js";
import type { Given, GivenValues, Type, Types, ValuesOf } from "../model/t.js";
import type { AnyResource, DeclaredActions, TypesOfAction } from "./calls.js";
import type { ActorScope, Context, FieldOf, GivenField, ModelOf, NamesHolding } from "./context.js";
import type { RecordOf, RelationsWhere, RowExpressionsOf, RowOf, RowScope } from "./context.js";
import type { RowLockStrength } from "./definition.js";
import type { Assignments, InTransaction, OnlyFields } from "./hooks.js";
import type { Settings, Steps } from "./step-types.js";

/** What an action has declared so far. */
export interface State {
  kind: "create" | "update" | "destroy" | "upsert";
  key: unknown;
  /** What callers pass. */
  input: unknown;
  args: unknown;
  related: unknown;
}

// Not interfaces, so that a user's declaration files can spell them out.
type With<S extends State, Input, Args = unknown, Related = unknown> = {
  kind: S["kind"];
  key: S["key"];
  input: S["input"] & Input;
  args: S["args"] & Args;
  related: S["related"] & Related;
};

type Start<Kind extends State["kind"], Key = unknown> = {
  kind: Kind;
  key: Key;
  input: unknown;
  args: unknown;
  related: unknown;
};

type Builder<C extends Context, S extends State> = {
  create: WriteAction<C, S>;
  update: UpdateAction<C, S>;
  destroy: DestroyAction<C, S>;
  upsert: UpsertAction<C, S>;
}[S["kind"]];

type Acceptable<C extends Context> = Exclude<FieldOf<C>, C["tenant"] | C["version"]>;
type Names<S extends State, Name> = S["kind"] extends "destroy"
  ? "A destroy writes no fields; use args()"[]
  : Name[];
type Fields<C extends Context, Name extends FieldOf<C>> = { [K in Name]: GivenField<C, K> };
type Omittable<C extends Context, Kind> = Kind extends "update"
  ? string
  : ModelOf<C>["optional"] | C["position"];

type Accepted<C extends Context, Kind, Name extends FieldOf<C>> = Partial<Fields<C, Name>> &
  Fields<C, Exclude<Name, Omittable<C, Kind>>>;

type Scope<C extends Context, S extends State> = ActorScope<C> &
  (S["kind"] extends "update" | "destroy" ? RowScope<C> : unknown) & {
    readonly args: ValueExpressions<S["args"]>;
  };

type SetScope<C extends Context, S extends State> = Scope<C, S> & {
  /** The row with the call's input applied. */
  readonly given: RowExpressionsOf<C>;
};

type GuardScope<C extends Context, S extends State> = Scope<C, S> & {
  /** The row as the action would leave it. */
  readonly next: RowExpressionsOf<C>;
};

type ConflictScope<C extends Context, S extends State> = Scope<C, S> &
  RowScope<C> & {
    /** The row that would have been inserted. */
    readonly incoming: RowExpressionsOf<C>;
  };

type Otherwise<S extends State, Scope> =
  Raise<keyof S["input"] & string> | ((scope: Scope) => Raise<keyof S["input"] & string>);

type NewValues<C extends Context, Values> = OnlyFields<C, Values> & Assignments<C>;

/** A function has a `name` and a `length`, so it could pass for the values of such fields. */
interface NoFunction {
  readonly [Symbol.hasInstance]?: never;
}

interface LockOptions {
  /** Answers Busy at once if the row is locked. */
  readonly noWait?: boolean;
}

type Link<C extends Context, Name> = ModelOf<C>["relations"][Name & keyof ModelOf<C>["relations"]];
type Target<C extends Context, Name> =
  Link<C, Name> extends { model: infer Model } ? TypesOf<C["models"], Model>["row"] : never;
type Absent<C extends Context, Name> = Link<C, Name> extends { optional: true } ? null : never;

type ToChild<C extends Context, R extends AnyResource> = RelationsWhere<
  C,
  { model: NonNullable<R["types"]>["context"]["name"] }
>;
type ForeignKey<L> = L extends { targetFields: infer Name extends string } ? Name : never;
type Child<C extends Context, Action, Relation> = TypesOfAction<Action>["key"] &
  Omit<TypesOfAction<Action>["input"], ForeignKey<Link<C, Relation>>>;

/** An action that writes one row. */
export interface WriteAction<C extends Context, S extends State>
  extends Steps<C, S["kind"], S["args"], S["related"], RowOf<C>>, Settings<C> {
  /** Never set: it only carries the types. */
  readonly types?: { kind: S["kind"]; key: S["key"]; input: S["input"]; data: RecordOf<C> };

  /** Takes these fields as input. */
  accept<Name extends Acceptable<C>>(
    ...fields: Names<S, Name>
  ): Builder<C, With<S, Accepted<C, S["kind"], Name>>>;
  /** Takes these fields as input, and neither lets them be left out nor be null. */
  require<Name extends Acceptable<C>>(
    ...fields: Names<S, Name>
  ): Builder<C, With<S, { [K in Name]: NonNullable<GivenField<C, K>> }>>;
  /** Takes input that is not a field. */
  args<Args extends Types>(args: Args): Builder<C, With<S, GivenValues<Args>, ValuesOf<Args>>>;
  /**
   * Sets fields to expressions, which the database works out as it writes.
   *
   * @example
   * .set(({ row, args }) => ({ count: row.count.plus(args.size) }))
   */
  set<Values>(
    values: ((scope: SetScope<C, S>) => NewValues<C, Values>) | (Assignments<C> & NoFunction),
  ): this;
  /** Writes only if the condition holds. Rows that it reads stay locked until the commit. */
  ensure(
    condition: (scope: GuardScope<C, S>) => Condition,
    otherwise: Otherwise<S, GuardScope<C, S>>,
  ): this;
  /** Locks the action's row, or that of a to-one relation, before any hook runs. */
  lockRow(
    strength: RowLockStrength,
    options?: LockOptions & { readonly relation?: RelationsWhere<C, { many: false }> },
  ): this;
  /**
   * Reads fields of a to-one relation's row, as the action would leave the relation, into
   * `related`. The row is locked: by default with `"share"`.
   *
   * @example
   * .load("sprint", ["endDate"]).check(({ related }) => related.sprint.endDate ...)
   */
  load<Relation extends RelationsWhere<C, { many: false }>, Name extends keyof Target<C, Relation>>(
    relation: Relation,
    fields: readonly Name[],
    options?: LockOptions & { readonly lock?: RowLockStrength },
  ): Builder<
    C,
    With<
      S,
      unknown,
      unknown,
      Record<Relation, Pick<Target<C, Relation>, Name> | Absent<C, Relation>>
    >
  >;
  /**
   * Takes a list of children as input, and runs one of the child's own actions for each. An
   * update or destroy finds only this row's children, unless it is to `"connect"` them.
   *
   * @example
   * .nested("activities", activity, "create")
   */
  nested<
    Input extends string,
    R extends AnyResource,
    Action extends keyof DeclaredActions<R>,
    Relation extends ToChild<C, R> = ToChild<C, R>,
  >(
    input: Input,
    resource: R,
    action: Action,
    options?: {
      /** Needed only if several relations lead to the child. */
      readonly relation?: Relation;
      /** Has an update also point the child at this row, or at none. */
      readonly link?: "connect" | "disconnect";
    },
  ): Builder<
    C,
    With<S, { [K in Input]?: readonly Child<C, DeclaredActions<R>[Action], Relation>[] }>
  >;
  /** Takes a list of ids as input, and adds them to an implicit many-to-many relation. */
  connect<Input extends string>(
    input: Input,
    relation: RelationsWhere<C, { many: true }>,
  ): Builder<C, With<S, { [K in Input]?: readonly (string | number | bigint)[] }>>;
  /** Takes a list of ids as input, and removes them from an implicit many-to-many relation. */
  disconnect<Input extends string>(
    input: Input,
    relation: RelationsWhere<C, { many: true }>,
  ): Builder<C, With<S, { [K in Input]?: readonly (string | number | bigint)[] }>>;
  /** Replaces the write with your own, which returns the record. All other steps still run. */
  manual(
    write: (
      changeset: InTransaction<C, S["kind"], S["args"], S["related"]>,
    ) => Awaitable<RowOf<C> | ActionError | Failure>,
  ): this;
  /** Also offers the action over a list, as a mutation named with the model's plural. */
  bulk(options?: { readonly mutation?: string }): this;
  /** Lets calls that arrive while a statement is in flight share the next one. */
  coalesce(enabled?: boolean): this;
}

interface ChangesStoredRow<C extends Context, S extends State> extends WriteAction<C, S> {
  /** Takes the resource's `version` field as input, and answers StaleRecord if it has moved on. */
  optimisticLock(): Builder<C, With<S, Fields<C, C["version"] & FieldOf<C>>>>;
  /** Also offers the action for all rows that match a filter. */
  byFilter(options?: { readonly mutation?: string }): this;
}

export interface UpdateAction<C extends Context, S extends State> extends ChangesStoredRow<C, S> {
  /** Moves a field from a state, or one of several, to another, or answers InvalidTransition. */
  transition<Name extends NamesHolding<RowOf<C>, string>>(
    field: Name,
    states: {
      readonly from: NonNullable<RowOf<C>[Name]> | readonly NonNullable<RowOf<C>[Name]>[];
      readonly to: NonNullable<RowOf<C>[Name]>;
    },
  ): this;
}

export type DestroyAction<C extends Context, S extends State> = ChangesStoredRow<C, S>;

export interface UpsertAction<C extends Context, S extends State> extends WriteAction<C, S> {
  /**
   * Sets fields of an existing row to expressions.
   *
   * @example
   * .onConflict(({ row, incoming }) => ({ hits: row.hits.plus(incoming.hits) }))
   */
  onConflict<Values>(values: (scope: ConflictScope<C, S>) => NewValues<C, Values>): this;
  /** Updates an existing row only if this holds. Otherwise it is the error, or UNCHANGED. */
  onlyIf(
    condition: (scope: ConflictScope<C, S>) => Condition,
    otherwise?: Otherwise<S, ConflictScope<C, S>>,
  ): this;
}

/** Arguments in, a typed value out, and free code in a transaction between. */
export interface GenericAction<C extends Context, Input, Args, Data>
  extends Steps<C, "generic", Args, unknown, Data>, Settings<C> {
  /** Never set: it only carries the types. */
  readonly types?: { kind: "generic"; key: unknown; input: Input; data: Data };

  args<More extends Types>(
    args: More,
  ): GenericAction<C, Input & GivenValues<More>, Args & ValuesOf<More>, Data>;
  /** The type of its value. Without one, the value is `true`. */
  returns<Value>(type: Type<Value>): GenericAction<C, Input, Args, Value>;
  run(
    code: (
      changeset: InTransaction<C, "generic", Args, unknown>,
    ) => [Data] extends [true] ? unknown : Awaitable<Given<Data> | ActionError | Failure>,
  ): this;
}

type Unique<C extends Context> = Extract<ModelOf<C>["unique"], FieldOf<C>>;
type PrimaryKey<C extends Context> = ModelOf<C>["primaryKey"] & Unique<C>;
type Key<C extends Context, Name extends FieldOf<C>> = {
  [K in Exclude<Name, C["tenant"]>]: NonNullable<Given<RowOf<C>[K]>>;
};

interface Lookup<Name> {
  /** The unique key that finds the row, less the tenant. Default: the primary key. */
  readonly by?: Name | readonly Name[];
}

/** Starts the declaration of an action. */
export interface ActionStarters<C extends Context> {
  create(): WriteAction<C, Start<"create">>;
  update<Name extends Unique<C> = PrimaryKey<C>>(
    options?: Lookup<Name>,
  ): UpdateAction<C, Start<"update", Key<C, NoInfer<Name>>>>;
  destroy<Name extends Unique<C> = PrimaryKey<C>>(
    options?: Lookup<Name>,
  ): DestroyAction<C, Start<"destroy", Key<C, NoInfer<Name>>>>;
  /** Inserts a row, or updates the one that has the same key, and says which it did. */
  upsert(options: {
    /** A unique key, less the tenant. */
    readonly on: Unique<C> | readonly Unique<C>[];
    /** The fields that an existing row takes from the call. Default: all that the call gives. */
    readonly update?: readonly Acceptable<C>[];
  }): UpsertAction<C, Start<"upsert">>;
  /** An update that sets the resource's `archive` field to now, unless it is set. */
  archive<Name extends Unique<C> = PrimaryKey<C>>(
    options?: Lookup<Name>,
  ): UpdateAction<C, Start<"update", Key<C, NoInfer<Name>>>>;
  /** An update that clears the resource's `archive` field. */
  unarchive<Name extends Unique<C> = PrimaryKey<C>>(
    options?: Lookup<Name>,
  ): UpdateAction<C, Start<"update", Key<C, NoInfer<Name>>>>;
  generic(): GenericAction<C, unknown, unknown, true>;
}
