import type { ActionError, AnyErrorClass } from "../errors/action-error.js";
import type { Field } from "../model/metadata.js";
import type { Model, Relation, Values } from "../model/model.js";
import type { ValueType } from "../model/value-type.js";
import type { Wire } from "../model/wire.js";

/** Who is calling. */
export interface Caller {
  readonly actor: Values | undefined;
  /** Skips policies, but not tenancy. */
  readonly trusted: boolean;
  /** Stands in for the actor's tenant. */
  readonly tenant?: unknown;
}

/** What an expression can read of a call. */
export interface CallValues {
  readonly caller: Caller;
  readonly args: Values;
  /** The rest is for writes. The key of the row to change. */
  readonly key?: Values;
  readonly changes?: Values;
  /** The value of a field that the Prisma client would fill in; the same each time it is asked. */
  generated?(field: Field): Wire;
}

/**
 * `row` is as stored, `given` has the call's input applied, `incoming` is what an upsert would
 * insert, and `next` is as the action would leave it.
 */
export type RowName = "row" | "given" | "incoming" | "next";

export type RowSource =
  | { readonly kind: "named"; readonly model: Model; readonly name: RowName }
  /** A to-one relation's row, or each row of a to-many relation inside an aggregate. */
  | {
      readonly kind: "one" | "each";
      readonly model: Model;
      readonly from: RowSource;
      readonly relation: Relation;
      /** Whether a read sees the row whatever its policies. */
      readonly trusted?: boolean;
    };

export type Operator =
  | "eq"
  | "ne"
  | "lt"
  | "lte"
  | "gt"
  | "gte"
  | "distinct"
  | "differs"
  | "isNull"
  | "and"
  | "or"
  | "not"
  | "holds"
  | "coalesce"
  | "least"
  | "greatest"
  | "plus"
  | "minus"
  | "times"
  | "divide"
  | "mod"
  | "abs"
  | "round"
  | "floor"
  | "ceil"
  | "concat"
  | "lower"
  | "upper"
  | "trim"
  | "length"
  | "contains"
  | "startsWith"
  | "endsWith"
  | "matches"
  | "now"
  | "plusDays"
  | "plusSeconds"
  | "daysUntil"
  | "year"
  | "month"
  | "day"
  | "has"
  | "hasEvery"
  | "hasSome"
  | "size"
  | "append"
  | "remove"
  | "convert";

export interface InputNode {
  readonly kind: "input";
  readonly type: ValueType;
  /** Equal names mean equal values. */
  readonly name: string;
  /** The argument that it reads, if it reads one. */
  readonly arg?: string;
  /** The text that it was parsed from. It is NULL if that text is malformed. */
  readonly parsedFrom?: InputNode;
  readonly read: (call: CallValues) => Wire;
}

/** An error as data: the statement computes `fields`, and `build` makes the error from them. */
export interface RaiseNode {
  readonly kind: "raise";
  readonly type: ValueType;
  readonly error: AnyErrorClass;
  readonly fields: Readonly<Record<string, Node>>;
  readonly build: (fields: Values) => ActionError;
  /** The input that an `invalid()` names. */
  readonly input?: string;
}

export interface AggregateNode {
  readonly kind: "aggregate";
  readonly type: ValueType;
  readonly operator: "exists" | "count" | "sum" | "min" | "max";
  readonly each: RowSource & { readonly relation: Relation };
  readonly value?: Node;
  readonly filter?: Node;
}

/** The immutable tree behind every expression. `postgres/compile.ts` is its only evaluator. */
export type Node =
  | InputNode
  | RaiseNode
  | AggregateNode
  | ({ readonly type: ValueType } & (
      | { readonly kind: "literal"; readonly value: unknown }
      | { readonly kind: "column"; readonly row: RowSource; readonly field: Field }
      | { readonly kind: "call"; readonly operator: Operator; readonly operands: readonly Node[] }
      | { readonly kind: "when"; readonly condition: Node; readonly yes: Node; readonly no: Node }
      | {
          readonly kind: "fragment";
          readonly text: readonly string[];
          readonly operands: readonly Node[];
        }
    ));

export function childrenOf(node: Node): readonly Node[] {
  switch (node.kind) {
    case "call":
    case "fragment":
      return node.operands;
    case "when":
      return [node.condition, node.yes, node.no];
    case "raise":
      return Object.values(node.fields);
    case "aggregate":
      return [node.value, node.filter].filter((child) => child !== undefined);
    default:
      return [];
  }
}

/** The node and everything below it. */
export const descendants = (node: Node): Node[] => [node, ...childrenOf(node).flatMap(descendants)];
