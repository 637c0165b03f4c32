/** The objects that users' callbacks receive as `row`, `args` and `actor`. */
import { refuse } from "../errors/definition-error.js";
import { castOrNull } from "../model/cast.js";
import { BOOLEAN, INT, unbounded, type ValueType } from "../model/value-type.js";
import { and, call, column, input, literal } from "./build.js";
import { conditionOf, expressionOf, nodeOf } from "./expression.js";
import type { AggregateNode, InputNode, Node, RowSource } from "./node.js";

type RowCallback = (row: unknown) => unknown;
type Link = Omit<Exclude<RowSource, { kind: "named" }>, "kind">;

/** Builds members on demand, since relations may lead in circles. */
const lazily = (member: (name: string) => unknown): unknown =>
  new Proxy({}, { get: (_, name) => (typeof name === "string" ? member(name) : undefined) });

/** Prisma stores NULL for a list that a create leaves out, and reads that as an empty one. */
const asPrismaReads = (node: Node) =>
  node.type.list && !node.type.nullable
    ? call("coalesce", [node, literal([], node.type)], node.type)
    : node;

/** Stands in for a row that the callback does not have, to say so when it is used. */
export const unavailable = (reason: string) => lazily(() => refuse(reason));

export const rowExpressions = (row: RowSource, trusted?: boolean): unknown =>
  lazily((name) => {
    const relation = row.model.relations.get(name);
    if (!relation) return expressionOf(asPrismaReads(column(row, row.model.field(name))));
    const link = { model: relation.target, from: row, relation, trusted };
    return relation.many
      ? relatedRows(link, [])
      : rowExpressions({ kind: "one", ...link }, trusted);
  });

function relatedRows(link: Link, filters: readonly RowCallback[]) {
  const aggregate = (operator: AggregateNode["operator"], of?: RowCallback, only?: RowCallback) => {
    const each = { kind: "each", ...link } as const;
    const row = rowExpressions(each, link.trusted);
    const conditions = [...filters, ...(only ? [only] : [])].map((test) => conditionOf(test(row)));
    const value = of && nodeOf(of(row));
    const type = value
      ? { ...unbounded(value.type), nullable: operator !== "sum" }
      : operator === "count"
        ? INT
        : BOOLEAN;
    const filter = conditions.length > 0 ? and(...conditions) : undefined;
    return expressionOf({ kind: "aggregate", operator, each, value, filter, type });
  };
  return {
    where: (filter: RowCallback): unknown => relatedRows(link, [...filters, filter]),
    exists: (filter?: RowCallback) => aggregate("exists", undefined, filter),
    count: (filter?: RowCallback) => aggregate("count", undefined, filter),
    sum: (value: RowCallback) => aggregate("sum", value),
    min: (value: RowCallback) => aggregate("min", value),
    max: (value: RowCallback) => aggregate("max", value),
  };
}

export type ValueTypes = Readonly<Record<string, ValueType>>;

const inputs = (owner: string, types: ValueTypes, node: (name: string, type: ValueType) => Node) =>
  lazily((name) => {
    const type = types[name] ?? refuse(`${owner} has no "${name}"; declare it first.`);
    if (type.kind === "object") refuse(`${owner}.${name} is an object, which SQL cannot read.`);
    return expressionOf(node(name, type));
  });

export const argument = (name: string, type: ValueType): InputNode => ({
  ...input(`args.${name}`, type, ({ args }) => args[name]),
  arg: name,
});

export const argumentExpressions = (types: ValueTypes) => inputs("args", types, argument);

/** With no actor, or a value that does not fit its declared type, a field is NULL. */
export const actorExpressions = (types: ValueTypes) =>
  inputs("actor", types, (name, type) =>
    input(`actor.${name}`, { ...type, nullable: true }, ({ caller }) =>
      castOrNull(caller.actor?.[name], type),
    ),
  );
