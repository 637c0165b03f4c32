/** Resources and actions as plain data: what the builders produce and the planner reads. */
import type { ActionKind } from "../changeset/changeset.js";
import type { StepOptions } from "../changeset/step.js";
import type { ActionError, AnyErrorClass } from "../errors/action-error.js";
import type { Refusal } from "../expression/analyze.js";
import type { Node, RaiseNode } from "../expression/node.js";
import type { ValueTypes } from "../expression/rows.js";
import type { Field } from "../model/metadata.js";
import type { Model, Relation } from "../model/model.js";
import type { ValueType } from "../model/value-type.js";
import type { Rule, Rules } from "./policy.js";
import type { ReadDefinitions } from "./reads.js";

export interface Tenancy {
  readonly field: Field;
  /** The actor's field that has the tenant. */
  readonly from: string;
}

export interface Ordering {
  readonly position: Field;
  /** Includes the tenant. */
  readonly scope: readonly Field[];
}

export interface Invariant {
  readonly name: string;
  readonly model: Model;
  /** Its condition is that the rule does not hold. */
  readonly broken: Refusal;
}

export interface ResourceDefinition {
  readonly name: string;
  readonly plural: string;
  readonly description: string | undefined;
  readonly model: Model;
  readonly actorTypes: ValueTypes;
  readonly exposedFields: readonly Field[];
  readonly exposedRelations: readonly Relation[];
  readonly rules: Rules;
  readonly fieldRules: ReadonlyMap<Field, Rule>;
  readonly tenancy: Tenancy | undefined;
  readonly ordering: Ordering | undefined;
  readonly archive: { readonly field: Field; readonly hide: boolean } | undefined;
  readonly version: Field | undefined;
  readonly invariants: readonly Invariant[];
  /** By the constraint's name in the database. */
  readonly constraints: ReadonlyMap<string, { error: AnyErrorClass; build(): ActionError }>;
  readonly subscribe: boolean;
  readonly reads: ReadDefinitions;
  readonly actions: ReadonlyMap<string, ActionDefinition>;
}

export type RowLockStrength = "update" | "noKeyUpdate" | "share" | "keyShare";
export type Isolation = "readCommitted" | "repeatableRead" | "serializable";

export interface RowLock {
  readonly strength: RowLockStrength;
  readonly noWait?: boolean;
}

export interface RelatedLock extends RowLock {
  readonly relation: Relation;
  /** The fields that hooks get, if the row is loaded as well as locked. */
  readonly load?: readonly Field[];
}

export interface NamedLock {
  readonly name: string;
  /** Arguments and fields whose values are part of the key. */
  readonly by: readonly string[];
  readonly shared: boolean;
  /** Milliseconds; 0 only tries. Undefined means the app's lock timeout. */
  readonly timeout: number | undefined;
}

export type Phase =
  | "change"
  | "validate"
  | "beforeTransaction"
  | "use"
  | "check"
  | "aroundAction"
  | "beforeAction"
  | "afterAction"
  | "afterTransaction"
  | "afterCommit";

/** User code, at any phase. */
export interface StepDefinition extends StepOptions<never> {
  readonly phase: Phase;
  readonly name: string;
  readonly fields: readonly string[];
  readonly evenIfMissing?: boolean;
  /** Declared for all of the resource's actions, of which some may not take its fields. */
  readonly common?: boolean;
  readonly run: (changeset: never, next: never) => unknown;
}

/** A list of children in the input, written through one of the child's own actions. */
export interface NestedWrite {
  readonly input: string;
  readonly relation: Relation;
  readonly resource: ResourceDefinition;
  readonly action: ActionDefinition;
  readonly link: "connect" | "disconnect" | undefined;
}

/** A list of ids in the input, added to or removed from an implicit many-to-many relation. */
export interface LinkWrite {
  readonly input: string;
  readonly relation: Relation;
  readonly link: "connect" | "disconnect";
}

export interface ActionDefinition {
  readonly kind: ActionKind;
  readonly name: string;
  description?: string;
  /** Its GraphQL name, if not the default. */
  mutation?: string;
  /** Left out of the GraphQL schema. */
  internal?: boolean;
  /** Replaces the resource's rule for this kind of action. */
  rule?: Rule;
  /** The unique key that finds the row, or on which an upsert conflicts. Empty for the others. */
  key: readonly Field[];
  accepted: readonly Field[];
  required: readonly Field[];
  args: ValueTypes;
  /** What an upsert takes from the incoming row; undefined means all that the call gives. */
  updates?: readonly Field[];
  assignments: Map<Field, Node>;
  conflictAssignments: Map<Field, Node>;
  guards: Refusal[];
  /** Conditions for an upsert to update. One without an error leaves the row unchanged. */
  conditions: { holds: Node; otherwise?: RaiseNode }[];
  /** Whether it finds archived rows that the resource hides. */
  seesArchived?: boolean;
  /** Whether it writes even if the call changes no field. */
  alwaysWrites?: boolean;
  steps: StepDefinition[];
  errors: AnyErrorClass[];
  namedLocks: NamedLock[];
  rowLock?: RowLock;
  relatedLocks: RelatedLock[];
  isolation?: Isolation;
  nested: NestedWrite[];
  links: LinkWrite[];
  /** Replaces the write: a manual action's code, or a generic action's. */
  run?: (changeset: never) => unknown;
  returns?: ValueType;
  bulk?: { readonly mutation?: string };
  byFilter?: { readonly mutation?: string };
  dryRun?: boolean;
  idempotent?: { readonly seconds: number };
  coalesce?: boolean;
}

/** All that an action's own `set`, `onConflict`, `ensure` and `onlyIf` have built. */
export const expressionsOf = (action: ActionDefinition): Node[] => [
  ...action.assignments.values(),
  ...action.conflictAssignments.values(),
  ...action.guards.flatMap(({ when, raise }) => [when, raise]),
  ...action.conditions.flatMap(({ holds, otherwise }) => (otherwise ? [holds, otherwise] : holds)),
];
