/** Orders, and the conditions that find the rows past a cursor. NULL is the greatest value. */
import type { Node } from "../../expression/node.js";
import { DECIMAL, type ValueType } from "../../model/value-type.js";
import type { WireRow } from "../../model/wire.js";
import type { Compiler } from "../compile.js";
import { comparable } from "../operators.js";

export interface SortKey {
  readonly value: Node;
  readonly descending: boolean;
}

/** The rows that come after a place in an order. */
export interface Bound {
  /** Differs from that of the statement's other bounds. */
  readonly name: string;
  readonly order: readonly SortKey[];
  /** The values of the order's keys at that place. */
  readonly at: WireRow;
  /** Whether the row at that very place counts. */
  readonly inclusive?: boolean;
}

export const reversed = (order: readonly SortKey[]) =>
  order.map((key): SortKey => ({ ...key, descending: !key.descending }));

/** The type that a cursor holds a key in. Computed integers can outgrow any column's type. */
export const cursorType = ({ value: { kind, type } }: SortKey): ValueType =>
  kind !== "column" && (type.kind === "int" || type.kind === "bigint")
    ? { ...DECIMAL, nullable: type.nullable }
    : type;

export const operandOf = (compiler: Compiler, node: Node) =>
  comparable({ sql: compiler.sql(node), type: node.type });

/** The text is the same whatever the cursor holds, NULLs included. */
export function boundCondition(compiler: Compiler, { name, order, at, inclusive }: Bound): string {
  const keys = order.map((key, index) => {
    const read = () => at[index] ?? null;
    const place: Node = { kind: "input", name: `${name}.${index}`, type: cursorType(key), read };
    return {
      value: operandOf(compiler, key.value),
      place: operandOf(compiler, place),
      operator: key.descending ? "<" : ">",
      nullable: key.value.type.nullable === true,
    };
  });

  const [first] = keys;
  if (first && keys.every(({ operator, nullable }) => operator === first.operator && !nullable)) {
    // An index on the keys can start its scan at a row comparison.
    const [values, places] = [keys.map(({ value }) => value), keys.map(({ place }) => place)];
    return `(${values.join(", ")}) ${first.operator}${inclusive ? "=" : ""} (${places.join(", ")})`;
  }
  return keys.reduceRight(
    (tieBreak, { value, place, operator, nullable }) => {
      const past = `${value} ${operator} ${place}`;
      if (!nullable) return `(${value} ${operator}= ${place} AND (${past} OR ${tieBreak}))`;
      const [greater, lesser] = operator === ">" ? [value, place] : [place, value];
      const pastByNull = `${greater} IS NULL AND ${lesser} IS NOT NULL`;
      return `(${past} OR ${pastByNull} OR ${value} IS NOT DISTINCT FROM ${place} AND ${tieBreak})`;
    },
    String(inclusive === true),
  );
}
