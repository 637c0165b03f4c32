import type { Refusal } from "../expression/analyze.js";
import type { AggregateNode, CallValues, InputNode, Node } from "../expression/node.js";
import type { RowName, RowSource } from "../expression/node.js";
import type { Field } from "../model/metadata.js";
import { linkedFields, type Relation } from "../model/model.js";
import { BOOLEAN, type ValueType } from "../model/value-type.js";
import { toWire } from "../model/wire.js";
import { columnOf, quote, tableOf } from "./names.js";
import { numericOperand, operators } from "./operators.js";
import type { Parameters } from "./parameters.js";
import { fromText, sqlType, textArray, toText } from "./values.js";

/** What a statement provides for the expressions in it. */
export interface Environment {
  /** SQL for a field of `row`, `next` or another named row. */
  column(row: RowName, field: Field): string;
  /** SQL for a value of the call. */
  input(node: InputNode): string;
  /** A placeholder for a text from the program. */
  constant(text: string): string;
}

/** The environment of a statement that is about one call and has one row, under `alias`. */
export function environmentFor<Source extends CallValues>(
  parameters: Parameters<Source>,
  alias: string,
): Environment {
  const inputs = new Map<string, string>();
  return {
    column: (_, field) => columnOf(alias, field),
    constant: (text) => parameters.add(() => text),
    input({ name, type, read }) {
      const sql = inputs.get(name) ?? fromText(parameters.add(read), type);
      inputs.set(name, sql);
      return sql;
    },
  };
}

/** The condition that links a row, given by its columns, to the related rows under `alias`. */
export function joinCondition(relation: Relation, source: (field: Field) => string, alias: string) {
  const pairs = linkedFields(relation);
  const { joinTable } = relation;
  return pairs
    .map((pair) => {
      const [from, to] = [source(pair.source), columnOf(alias, pair.target)];
      if (!joinTable) return `${to} = ${from}`;
      const [near, far] = [quote(joinTable.sourceColumn), quote(joinTable.targetColumn)];
      return `${to} IN (SELECT link.${far} FROM ${tableOf(joinTable)} AS link WHERE link.${near} = ${from})`;
    })
    .join(" AND ");
}

/** Prints expressions as SQL. Guards, policies, invariants, filters and reads all go through it. */
export class Compiler {
  constructor(
    private readonly environment: Environment,
    /** The related rows that enclosing subqueries have brought into scope. */
    private readonly aliases: ReadonlyMap<RowSource, string> = new Map(),
  ) {}

  /** The result binds as tightly as a column does. An `error()` is NULL: see `refusal`. */
  sql(node: Node): string {
    switch (node.kind) {
      case "input":
        return this.environment.input(node);
      case "literal":
        return this.#literal(node.value, node.type);
      case "raise":
        return this.#literal(null, node.type);
      case "column":
        return this.#column(node.row, node.field);
      case "aggregate":
        return this.#aggregate(node);
      case "when": {
        const [yes, no] = [node.yes, node.no].map((each) =>
          numericOperand({ sql: this.sql(each), type: each.type }),
        );
        return `CASE WHEN ${this.sql(node.condition)} THEN ${yes} ELSE ${no} END`;
      }
      case "fragment": {
        const operands = node.operands.map((operand) => this.sql(operand));
        const text = node.text.map((part, index) => part + (operands[index] ?? "")).join("");
        return `(${text})::${sqlType(node.type)}`;
      }
      case "call": {
        const all = node.operands.map((each) => ({ sql: this.sql(each), type: each.type }));
        const [a = MISSING, b = MISSING] = all;
        return operators[node.operator](a, b, node.type, all);
      }
    }
  }

  /** The node's value as the text of `model/wire.ts`. */
  text(node: Node): string {
    return toText(this.sql(node), node.type);
  }

  /** NULL, or a JSON array: the index of the first refusal that applies, then its error's fields. */
  refusal(refusals: readonly Refusal[]): string {
    const cases = refusals.map(({ when, raise }, index) => {
      const fields = Object.values(raise.fields).map((field) => this.text(field));
      return `\n  WHEN ${this.sql(when)}\n  THEN ${textArray([`'${index}'`, ...fields])}`;
    });
    return cases.length > 0 ? `CASE${cases.join("")}\nEND` : "NULL::json";
  }

  #literal(value: unknown, type: ValueType): string {
    const wire = toWire(value, type);
    if (wire === null) return `NULL::${sqlType(type)}`;
    if (typeof value === "boolean" && type.kind === "boolean") return wire;
    return fromText(this.environment.constant(wire), type);
  }

  #column(row: RowSource, field: Field): string {
    if (row.kind === "named") return this.environment.column(row.name, field);
    const bound = this.aliases.get(row);
    if (bound) return columnOf(bound, field);
    const { inner, from } = this.#enter(row);
    return `(SELECT ${inner.#column(row, field)} ${from})`;
  }

  #aggregate({ operator, each, value, filter, type }: AggregateNode): string {
    if (each.kind === "named") throw new TypeError("An aggregate needs a relation.");
    const { inner, from } = this.#enter(each);
    const rows = filter ? `${from} AND ${inner.sql(filter)}` : from;
    if (!value) {
      return operator === "exists" ? `EXISTS (SELECT ${rows})` : `(SELECT count(*) ${rows})`;
    }
    // Selected first, as an aggregate of only outer columns would belong to the outer query.
    const operand = numericOperand({ sql: inner.sql(value), type });
    const values = `(SELECT ${operand} AS value ${rows}) AS each`;
    if (operator === "sum") return `(SELECT COALESCE(sum(value), 0) FROM ${values})`;
    // Unlike min() and max(), this works for every type that has an order.
    const direction = operator === "min" ? "ASC" : "DESC";
    return `(SELECT value FROM ${values} WHERE value IS NOT NULL ORDER BY value ${direction} LIMIT 1)`;
  }

  /** Brings the rows of a relation into scope. */
  #enter(row: RowSource & { kind: "one" | "each" }) {
    const alias = `related${this.aliases.size + 1}`;
    const aliases = new Map(this.aliases).set(row, alias);
    // The link may be a subquery itself, whose aliases must not hide this one.
    const inner = new Compiler(this.environment, aliases);
    const link = joinCondition(row.relation, (field) => inner.#column(row.from, field), alias);
    return { inner, from: `FROM ${tableOf(row.model)} AS ${alias} WHERE ${link}` };
  }
}

const MISSING = { sql: "NULL", type: BOOLEAN };
