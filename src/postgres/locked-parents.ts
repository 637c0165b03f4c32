/**
 * Reads of a row's parents that take the parents' locks themselves. A locking read that has had to
 * wait returns the row as its holder left it, so unlike other reads it needs no later statement.
 */
import type { Refusal } from "../expression/analyze.js";
import { column } from "../expression/build.js";
import type { Node, RowSource } from "../expression/node.js";
import { linkedFields, type Relation } from "../model/model.js";
import { BOOLEAN, type ValueType } from "../model/value-type.js";
import { lockClause } from "./locks.js";
import { columnOf, tableOf } from "./names.js";

function select(value: string, type: ValueType, relation: Relation, child: RowSource): Node {
  const links = linkedFields(relation);
  const start = `SELECT ${value} FROM ${tableOf(relation.target)} AS parent WHERE`;
  const text = links.map(
    ({ target }, index) => `${index === 0 ? start : " AND"} ${columnOf("parent", target)} = `,
  );
  return {
    kind: "fragment",
    text: [...text, ` ${lockClause({ strength: "share" })}`],
    operands: links.map(({ source }) => column(child, source)),
    type: { ...type, nullable: true },
  };
}

/** True once the parent is locked, and NULL if there is none. */
export const lockParent = (relation: Relation, child: RowSource) =>
  select("true", BOOLEAN, relation, child);

/** Rewrites a refusal that reads only a row and its parents to be about `child`. */
export function withLockedParents({ when, raise }: Refusal, child: RowSource): Refusal {
  function visit(node: Node): Node {
    switch (node.kind) {
      case "column":
        return node.row.kind === "named"
          ? column(child, node.field)
          : select(columnOf("parent", node.field), node.type, node.row.relation, child);
      case "call":
      case "fragment":
        return { ...node, operands: node.operands.map(visit) };
      case "when": {
        const [condition, yes, no] = [visit(node.condition), visit(node.yes), visit(node.no)];
        return { ...node, condition, yes, no };
      }
      default:
        return node;
    }
  }
  const fields = Object.entries(raise.fields).map(([name, node]) => [name, visit(node)] as const);
  return { when: visit(when), raise: { ...raise, fields: Object.fromEntries(fields) } };
}
