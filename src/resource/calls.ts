/** The types of actions called as functions. */
import type { Failure, Result, UpsertOutcome } from "../errors/result.js";
import type { Condition } from "../expression/types.js";
import type { Flat } from "../model/t.js";
import type { AppTypes, Context, RowScope } from "./context.js";
import type { ResourceDefinition } from "./definition.js";

/** What a finished action declaration tells the type checker. */
export interface AnyAction {
  /** Never set: it only carries the types. */
  readonly types?: {
    readonly kind: string;
    readonly key: unknown;
    readonly input: unknown;
    readonly data: unknown;
  };
}

/** A resource, to pass to `createApp`. */
export interface Resource<C extends Context, Actions, Reads> {
  /** For Sluice's own use; its shape may change. */
  readonly definition: ResourceDefinition;
  /** Never set: it only carries the types. */
  readonly types?: { readonly context: C; readonly actions: Actions; readonly reads: Reads };
}

export type AnyResource = Resource<Context, unknown, unknown>;

/** Who calls. */
export interface CallerOptions<App extends AppTypes = AppTypes> {
  /** Null or undefined means nobody. */
  readonly actor?: App["actor"] | null;
  /** Skips policies. Tenancy and invariants still apply. */
  readonly trusted?: boolean;
  /** The tenant to act in, in place of the actor's. */
  readonly tenant?: string | number | bigint;
  /** A Prisma transaction to join, under a savepoint. That of an extended client fits too. */
  readonly tx?: { readonly $queryRawUnsafe: unknown };
}

export interface CallOptions<App extends AppTypes = AppTypes> extends CallerOptions<App> {
  /**
   * Sluice cannot see the commit of a transaction that you opened yourself. It hands the action's
   * afterTransaction and afterCommit hooks to this function, for you to run once you have committed.
   */
  readonly afterCommit?: (effect: () => Promise<void>) => void;
  /** Gives the real answer and rolls back. The action must declare `.dryRun()`. */
  readonly dryRun?: boolean;
}

type InputOf<Input> = [keyof Input] extends [never]
  ? unknown
  : Partial<Input> extends Input
    ? { input?: Flat<Input> }
    : { input: Flat<Input> };

type ParamsOf<Key, Input> = Flat<Key & InputOf<Input> & { idempotencyKey?: string }>;

type Arguments<Params, Options> =
  Partial<Params> extends Params
    ? [params?: Params, options?: Options]
    : [params: Params, options?: Options];

type Answer<Kind, Data> = Kind extends "upsert"
  ? { readonly ok: true; readonly data: Data; readonly outcome: UpsertOutcome } | Failure
  : Result<Data>;

/** An action as a function. It takes what its mutation takes. */
export interface ActionFunction<C extends Context, Kind, Key, Input, Data> {
  (...args: Arguments<ParamsOf<Key, Input>, CallOptions<C>>): Promise<Answer<Kind, Data>>;
  /** Runs the action for each item, as if one by one, in one transaction. */
  many(
    items: readonly ParamsOf<Key, Input>[],
    options?: CallOptions<C> & {
      /** Whether one failure undoes all. Default true. */
      readonly atomic?: boolean;
    },
  ): Promise<Answer<Kind, Data>[]>;
  /** Runs an update or destroy on every row that matches, or on none. */
  where: Kind extends "update" | "destroy"
    ? (
        params: Flat<
          InputOf<Input> & { filter: (scope: RowScope<C>) => Condition; maxRows: number }
        >,
        options?: CallOptions<C>,
      ) => Promise<Result<Data[]>>
    : undefined;
}

export type TypesOfAction<Action> = Action extends AnyAction ? NonNullable<Action["types"]> : never;
export type DeclaredActions<R extends AnyResource> = NonNullable<R["types"]>["actions"];

/** The actions of a resource, as functions. */
export type ActionsOf<R extends AnyResource> = {
  readonly [Name in keyof DeclaredActions<R>]: FunctionOf<
    NonNullable<R["types"]>["context"],
    TypesOfAction<DeclaredActions<R>[Name]>
  >;
};

type FunctionOf<C extends Context, T extends NonNullable<AnyAction["types"]>> = ActionFunction<
  C,
  T["kind"],
  T["key"],
  T["input"],
  T["data"]
>;
