import { refuse } from "../errors/definition-error.js";
import type { Field } from "../model/metadata.js";
import type { Model, Relation } from "../model/model.js";
import { and, constant, fails, isNull } from "./build.js";
import { childrenOf, descendants, type Node, type Operator } from "./node.js";
import type { RaiseNode, RowSource } from "./node.js";

/** An error, and the condition under which it applies. */
export interface Refusal {
  readonly when: Node;
  readonly raise: RaiseNode;
}

/** Lifts each `error()` out of an expression, with the conditions that lead to it. */
export function refusalsIn(node: Node, reached: Node = constant(true)): Refusal[] {
  switch (node.kind) {
    case "raise":
      return [{ when: reached, raise: node }];
    case "when":
      return [
        ...refusalsIn(node.condition, reached),
        ...refusalsIn(node.yes, and(reached, node.condition)),
        ...refusalsIn(node.no, and(reached, fails(node.condition))),
      ];
    case "aggregate":
      if (canRaise(node)) refuse("error() cannot be used inside an aggregate.");
      return [];
    default: {
      const goesOn = node.kind === "call" ? GOES_ON[node.operator] : undefined;
      return childrenOf(node).flatMap((child, index, all) =>
        refusalsIn(child, goesOn ? and(reached, ...all.slice(0, index).map(goesOn)) : reached),
      );
    }
  }
}

/** For operators that stop at the operand which decides: when they go on past one. */
const GOES_ON: Partial<Record<Operator, (operand: Node) => Node>> = {
  and: (operand) => operand,
  or: fails,
  coalesce: isNull,
};

export const canRaise = (node: Node) => descendants(node).some(({ kind }) => kind === "raise");

/** What expressions read of a row, and of the rows that they reach from it. */
export interface Reach {
  readonly model: Model;
  /** Includes the fields that link it to its neighbours in the tree. */
  readonly fields: Set<Field>;
  readonly relations: Map<Relation, Reach>;
}

const emptyReach = (model: Model): Reach => ({ model, fields: new Set(), relations: new Map() });

/** Treats `row`, `next` and the others alike: they are versions of one row. */
export function reachOf(model: Model, nodes: readonly Node[]): Reach {
  const root = emptyReach(model);
  const visit = (row: RowSource): Reach => {
    if (row.kind === "named") return root;
    const parent = visit(row.from);
    const reach = parent.relations.get(row.relation) ?? emptyReach(row.model);
    parent.relations.set(row.relation, reach);
    for (const field of row.relation.sourceFields) parent.fields.add(field);
    for (const field of row.relation.targetFields) reach.fields.add(field);
    return reach;
  };
  for (const node of nodes.flatMap(descendants)) {
    if (node.kind === "column") visit(node.row).fields.add(node.field);
    if (node.kind === "aggregate") visit(node.each);
  }
  return root;
}

/** Every row in the tree, with the path that leads to it, parents first. */
export function placesIn(reach: Reach, path: readonly Relation[] = []) {
  const places: { path: readonly Relation[]; reach: Reach }[] = [{ path, reach }];
  for (const [relation, next] of reach.relations) {
    places.push(...placesIn(next, [...path, relation]));
  }
  return places;
}
