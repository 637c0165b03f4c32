/** The statements that read rows. Each answers for any number of keys at once. */
import type { CallValues, Node } from "../../expression/node.js";
import type { Relation } from "../../model/model.js";
import type { Wire, WireRow } from "../../model/wire.js";
import { Compiler, environmentFor, joinCondition } from "../compile.js";
import { columnOf, indent, lines, tableOf } from "../names.js";
import { ORDINAL, Parameters } from "../parameters.js";
import { type Client, jsonList, run } from "../session.js";
import { textArray, toText } from "../values.js";
import { type Bound, boundCondition, operandOf, type SortKey } from "./keyset.js";

/** The rows that a relation leads to from each key, among those that meet the conditions. */
export interface Selection {
  readonly relation: Relation;
  readonly where: Node;
  readonly bounds?: readonly Bound[];
}

export interface KeysSource extends CallValues {
  /** Values of the relation's source fields. */
  readonly keys: readonly WireRow[];
  /** The statement stops after this many rows in all. May be Infinity. */
  readonly stopAfter: number;
}

export interface FoundRow {
  readonly row: WireRow;
  readonly extras: WireRow;
  /** The values of the order's keys. */
  readonly place: WireRow;
}

function prepare({ relation, where, bounds = [] }: Selection) {
  const parameters = new Parameters<KeysSource>();
  const compiler = new Compiler(environmentFor(parameters, "stored"));
  const keys = parameters.rows(relation.sourceFields, (source) => source.keys);
  const conditions = [
    joinCondition(relation, (field) => columnOf("wanted", field), "stored"),
    compiler.sql(where),
    ...bounds.map((bound) => boundCondition(compiler, bound)),
  ];
  const rows = lines(
    `FROM ${tableOf(relation.target)} AS stored`,
    `WHERE ${conditions.filter(Boolean).join(" AND ")}`,
  );
  return { parameters, compiler, wanted: `(${keys}) AS wanted`, rows };
}

/** Prepares a statement that gives each key's first `limit` rows, with `extras` for each row. */
export function rowsSelector(
  selection: Selection,
  shape: { order: readonly SortKey[]; limit: number; extras: readonly Node[] },
) {
  const { order, limit, extras } = shape;
  const { fields } = selection.relation.target;
  const { parameters, compiler, wanted, rows } = prepare(selection);
  const count = (read: (source: KeysSource) => number) =>
    `${parameters.add((source) => (Number.isFinite(read(source)) ? String(read(source)) : null))}::int8`;

  const keys = order.map((key, index) => ({ ...key, alias: `"#${index + 1}"` }));
  const selected = keys.map(({ value, alias }) => `${operandOf(compiler, value)} AS ${alias}`);
  const sorted = keys.map(({ alias, descending }) => (descending ? `${alias} DESC` : alias));
  const page = lines(
    `SELECT ${["stored.*", ...selected].join(", ")}`,
    rows,
    sorted.length > 0 && `ORDER BY ${sorted.join(", ")}`,
    `LIMIT ${count(() => limit)}`,
  );
  const texts = textArray([
    `wanted.${ORDINAL}::text`,
    ...fields.map((field) => toText(columnOf("stored", field), field.type)),
    ...extras.map((node) => compiler.text(node)),
    ...keys.map(({ value, alias }) => toText(`stored.${alias}`, value.type)),
  ]);
  // A lateral join yields each page in its order. Sorting again would read past the last LIMIT.
  const from = lines(
    `${wanted}, LATERAL (`,
    indent(page),
    `) AS stored LIMIT ${count(({ stopAfter }) => stopAfter)}`,
  );
  const statement = parameters.statement(`SELECT ${jsonList(texts, from)}::text AS json`);

  return async (client: Client, source: KeysSource): Promise<FoundRow[][]> => {
    const found = source.keys.map((): FoundRow[] => []);
    const [extrasAt, placeAt] = [1 + fields.length, 1 + fields.length + extras.length];
    for (const wires of await run<WireRow[], KeysSource>(client, statement, source)) {
      found[Number(wires[0]) - 1]?.push({
        row: wires.slice(1, extrasAt),
        extras: wires.slice(extrasAt, placeAt),
        place: wires.slice(placeAt),
      });
    }
    return found;
  };
}

/** Prepares a statement that gives, for each key, the number of its rows or whether it has any. */
export function summarySelector(selection: Selection, summary: "count" | "exists") {
  const { parameters, wanted, rows } = prepare(selection);
  const value = summary === "count" ? `(SELECT count(*) ${rows})` : `EXISTS (SELECT ${rows})`;
  const list = jsonList(`${value}::text`, `${wanted} ORDER BY wanted.${ORDINAL}`);
  const statement = parameters.statement(`SELECT ${list}::text AS json`);
  return (client: Client, source: KeysSource) => run<Wire[], KeysSource>(client, statement, source);
}
