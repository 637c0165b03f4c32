import type { ErrorClass, NoFields } from "../errors/action-error.js";
import type { Condition, Raise } from "../expression/types.js";
import type { ActionStarters } from "./action-types.js";
import type { Context, FieldOf, NamesHolding, RelationOf, RowOf, RowScope } from "./context.js";
import type { Policy, PolicyRule } from "./policy.js";
import type { ReadOptions } from "./reads.js";
import type { Steps } from "./step-types.js";

type EveryAction<C extends Context> = Steps<
  C,
  "create" | "update" | "destroy" | "upsert",
  unknown,
  unknown,
  RowOf<C>
>;

/** A rule that holds for every row, whichever action of whichever resource writes. */
export interface InvariantOptions<C extends Context> {
  /** May read related rows. Behind an absent relation fields are NULL, and NULL does not hold. */
  readonly holds: (scope: RowScope<C>) => Condition;
  readonly otherwise: Raise | ((scope: RowScope<C>) => Raise);
}

/** The options that give a field a role, from which the rest of a resource's types follow. */
export interface Roles<Tenant, Position, Version, Guarded extends string, C extends Context> {
  /** Keeps each tenant to its own rows. `field` is set from the actor's field `from`. */
  readonly tenant?: { readonly field: Tenant; readonly from: keyof C["actor"] };
  /** Keeps `position` at 1..n among the rows that agree on `scope`. */
  readonly ordered?: { readonly position: Position; readonly scope?: readonly FieldOf<C>[] };
  /** An integer field that grows by one with each update. See `.optimisticLock()`. */
  readonly version?: Version;
  /** Who may read single fields. The others get null, also in filters and sorts. */
  readonly fieldPolicies?: { readonly [Field in Guarded]: PolicyRule<C> };
}

export interface ResourceOptions<C extends Context, Actions, Reads> extends ReadOptions<C, Reads> {
  /** The fields and relations that the GraphQL type has. */
  readonly expose: readonly (FieldOf<C> | RelationOf<C>)[];
  /** Required: nothing is open by default. */
  readonly policy: Policy<C>;
  readonly actions?: (a: ActionStarters<C>) => Actions;
  /** Steps and hooks for all of the resource's write actions. They run before an action's own. */
  readonly everyAction?: (a: EveryAction<C>) => EveryAction<C>;
  readonly invariants?: Readonly<Record<string, InvariantOptions<C>>>;
  /** The time at which a row was archived. With `hide`, reads and updates pass over such rows. */
  readonly archive?: { readonly field: NamesHolding<RowOf<C>, Date>; readonly hide?: boolean };
  /** Errors of your own for constraints and unique indexes, by their names in the database. */
  readonly constraints?: Readonly<Record<string, ErrorClass<NoFields> | Raise<FieldOf<C>>>>;
  /** Offers a subscription to the resource's changes. */
  readonly subscribe?: boolean;
  /** Default: the model's `///` comment. */
  readonly description?: string;
  /** For GraphQL names, where adding "s" or "es" is wrong. */
  readonly plural?: string;
}
