import type { Awaitable } from "../changeset/step.js";
import type { AnyErrorClass } from "../errors/action-error.js";
import type { Result } from "../errors/result.js";
import type { ValueTypes } from "../expression/rows.js";
import type { Field } from "../model/metadata.js";
import type { ActionDefinition, NestedWrite, ResourceDefinition } from "../resource/definition.js";
import type { Call } from "./call.js";
import type { Coalescer } from "./coalescer.js";
import type { LockPlan } from "./planning/locks.js";
import type { Statements } from "./planning/statements.js";
import type { Runtime } from "./runtime.js";

export type Next = () => Promise<Result>;

/** One middleware of an action's chain. Users' steps and built-in ones are alike. */
export interface PlanStep {
  readonly name: string;
  run(call: Call, next: Next): Awaitable<Result>;
}

/** An action in its app, and what follows from its definition alone. */
export interface Subject {
  readonly runtime: Runtime;
  readonly resource: ResourceDefinition;
  readonly action: ActionDefinition;
  /** Set if it runs as part of a parent's input. */
  readonly parent: NestedWrite | undefined;
  /** The fields that callers give. */
  readonly accepted: readonly Field[];
  /** The fields that the parent gives. */
  readonly inherited: readonly Field[];
  /** The fields that input, code or expressions may give a value. */
  readonly writable: ReadonlySet<Field>;
  /** The fields that it may change in a stored row. */
  readonly updatable: ReadonlySet<Field>;
}

/** An action, compiled once at start-up. */
export interface Plan extends Subject {
  /** As in `Quota.consume`. */
  readonly name: string;
  readonly names: { readonly mutation: string; readonly bulk?: string; readonly byFilter?: string };
  /** The arguments that find its row. */
  readonly keyTypes: ValueTypes;
  /** The fields of its input. One that is nullable or has a default may be left out. */
  readonly inputTypes: ValueTypes;
  readonly errors: ReadonlySet<AnyErrorClass>;
  readonly steps: readonly PlanStep[];
  /** Undefined for a generic action. */
  readonly statements: Statements | undefined;
  readonly locks: LockPlan;
  readonly children: ReadonlyMap<NestedWrite, Plan>;
  /** Whether its write is all that happens in its transaction, so that calls can share it. */
  readonly onlyWrites: boolean;
  /** Whether it needs no transaction but its statement's own. */
  readonly singleStatement: boolean;
  /** Whether it takes a lock and then reads, which only works if each statement has a new snapshot. */
  readonly readsAfterLocking: boolean;
  readonly coalescer: Coalescer | undefined;
}
