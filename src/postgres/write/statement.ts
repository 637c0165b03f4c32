/** The statement that judges and writes one call, or many that have distinct keys. */
import type { ActionError } from "../../errors/action-error.js";
import type { Field } from "../../model/metadata.js";
import { identity, pick, type WireRow } from "../../model/wire.js";
import { refusalError } from "../evaluate.js";
import { columnList, columnOf, indent, lines, quote, tableOf } from "../names.js";
import { type Client, jsonList, run } from "../session.js";
import { textArray, toColumnType, toText, wireRow } from "../values.js";
import { WriteRows } from "./rows.js";
import type { WriteSource, WriteSpec } from "./spec.js";

/** What the database made of one call. */
export type Answer =
  | { readonly refused: ActionError }
  | {
      readonly refused?: undefined;
      readonly wrote: boolean;
      readonly before: WireRow | undefined;
      readonly after: WireRow | undefined;
    };

export interface Writer {
  readonly sql: string;
  /** A call has no answer if it must be run again, in a later statement. */
  run(client: Client, source: WriteSource): Promise<(Answer | undefined)[]>;
}

type Judged = [
  n: number,
  refusal: WireRow | null,
  before: WireRow | null,
  writes: boolean | null,
  key?: WireRow,
];
type Reply = [judged: Judged[], changed: [n: number, after: WireRow | null][], inserted: WireRow[]];

export const writer = (spec: WriteSpec, calls: "one" | "many") => writerOf(spec, calls, "key");

/**
 * For an upsert whose table has another unique index. Two inserts of one row at the same moment can
 * both get past the key's index, and the loser then fails in the other. So the first statement
 * yields to a conflict in any index. The second sees the rival's row, or reports a real duplicate.
 */
export function yieldingWriter(spec: WriteSpec): Writer {
  const [first, second] = [writerOf(spec, "one", "any"), writerOf(spec, "one", "key")];
  return {
    sql: first.sql,
    async run(client, source) {
      const answers = await first.run(client, source);
      return answers[0] ? answers : second.run(client, source);
    },
  };
}

/** The indexes in which a conflict makes an upsert's insert do nothing. */
type YieldsTo = "key" | "any";

function writerOf(spec: WriteSpec, calls: "one" | "many", yieldsTo: YieldsTo): Writer {
  const rows = new WriteRows(spec);
  const judged = judgedQuery(spec, rows);
  const changed = spec.deletes ? deleteQuery(spec) : updateQuery(spec);
  const inserted = insertQuery(spec, yieldsTo);
  const input = calls === "one" ? rows.oneInput() : rows.manyInputs(rows.inputArrays());

  const tables = Object.entries({ input, judged, changed, inserted }).flatMap(([name, query]) =>
    query ? `${name} AS ${name === "judged" ? "MATERIALIZED " : ""}(\n${indent(query)}\n)` : [],
  );
  const key = spec.find && spec.inserts ? ", key" : "";
  const lists = [
    jsonList(`json_build_array(n, refusal, before, writes${key})`, "judged"),
    changed ? jsonList("json_build_array(n, after)", "changed") : "'[]'::json",
    inserted ? jsonList("after", "inserted") : "'[]'::json",
  ];
  const statement = rows.parameters.statement(
    `WITH ${tables.join(", ")}\nSELECT json_build_array(\n${indent(lists.join(",\n"))}\n)::text AS json`,
  );
  return {
    sql: statement.text,
    run: async (client, source) => answersOf(spec, await run(client, statement, source)),
  };
}

const newValue = ({ model }: WriteSpec, field: Field) => `new${model.indexOf(field.name)}`;

/** Locks the row and decides. Its result is fixed before anything is written. */
function judgedQuery(spec: WriteSpec, rows: WriteRows): string {
  const { model, find, inserts = [], updates, refusals } = spec;
  const { compiler } = rows;
  const keys = find ? model.primaryKey.map((field) => columnOf("stored", field)) : [];
  const found = keys.length > 0 ? `${keys[0]} IS NOT NULL` : "false";
  const written = [...new Set([...inserts, ...(updates?.fields ?? [])])];
  const conflictKey = spec.inserts ? [...(find?.key.keys() ?? [])] : [];
  const columns = [
    find?.key.size === 0 ? "row_number() OVER () AS n" : "input.n",
    ...keys.map((column, index) => `${column} AS key${index}`),
    ...written.map((field) => `${rows.column("next", field)} AS ${newValue(spec, field)}`),
    `${find ? `CASE WHEN ${found} THEN ${wireRow("stored", model.fields)} END` : "NULL::json"} AS before`,
    `${updates ? compiler.sql(updates.when) : String(spec.deletes === true)} AS writes`,
    `${compiler.refusal(refusals)} AS refusal`,
  ];
  if (conflictKey.length > 0) {
    const texts = conflictKey.map((field) => toText(rows.column("next", field), field.type));
    columns.push(`${textArray(texts)} AS key`);
  }
  return lines(
    `SELECT\n${indent(columns.join(",\n"))}`,
    "FROM input",
    rows.joins(rows.stored(find?.lock)),
    `WHERE ${rows.lockTimeout()}`,
  );
}

function whereJudged({ model, find }: WriteSpec): string {
  const keys = model.primaryKey.map((field, i) => `${columnOf("target", field)} = judged.key${i}`);
  // An update of many rows by a filter is one call, so one refusal stops all of it.
  const passed =
    find?.key.size === 0
      ? "NOT EXISTS (SELECT FROM judged WHERE refusal IS NOT NULL)"
      : "judged.refusal IS NULL";
  return `WHERE ${[...keys, "judged.writes", passed].join(" AND ")}`;
}

const judgedValue = (spec: WriteSpec, field: Field) =>
  toColumnType(`judged.${newValue(spec, field)}`, field.type);

function updateQuery(spec: WriteSpec): string | undefined {
  const { model, updates } = spec;
  if (!updates?.fields.length) return undefined;
  const values = updates.fields.map((f) => `${quote(f.column)} = ${judgedValue(spec, f)}`);
  return lines(
    `UPDATE ${tableOf(model)} AS target SET ${values.join(", ")}`,
    `FROM judged ${whereJudged(spec)}`,
    `RETURNING judged.n, ${wireRow("target", model.fields)} AS after`,
  );
}

const deleteQuery = (spec: WriteSpec) =>
  lines(
    `DELETE FROM ${tableOf(spec.model)} AS target`,
    `USING judged ${whereJudged(spec)}`,
    "RETURNING judged.n, NULL::json AS after",
  );

/**
 * An upsert inserts only where it found no row. If a rival gets there first, this statement cannot
 * see the rival's row, so it does nothing and the call runs again. Which branch ran is thus known
 * without `xmax`, which partitioned tables lack, and no sequence value is spent on an update.
 */
function insertQuery(spec: WriteSpec, yieldsTo: YieldsTo): string | undefined {
  const { model, find, inserts } = spec;
  if (!inserts) return undefined;
  const predicate = find?.predicate ? ` WHERE ${find.predicate}` : "";
  const key =
    find && yieldsTo === "key" ? ` (${columnList([...find.key.keys()])})${predicate}` : "";
  return lines(
    `INSERT INTO ${tableOf(model)} AS target${inserts.length > 0 ? ` (${columnList(inserts)})` : ""}`,
    `SELECT ${inserts.map((field) => judgedValue(spec, field)).join(", ")}`,
    "FROM judged WHERE judged.before IS NULL AND judged.refusal IS NULL",
    find && `ON CONFLICT${key} DO NOTHING`,
    `RETURNING ${wireRow("target", model.fields)} AS after`,
  );
}

function answersOf(spec: WriteSpec, [judged, changed, inserted]: Reply) {
  const { model, find } = spec;
  const answers: (Answer | undefined)[] = [];
  const changes = new Map(changed);
  const attempts: Judged[] = [];
  for (const row of judged) {
    const [n, refusal, before, writes] = row;
    const after = changes.get(n);
    if (refusal) answers[n - 1] = { refused: refusalError(spec.refusals, refusal) };
    else if (!before) attempts.push(row);
    else if (after !== undefined)
      answers[n - 1] = { wrote: true, before, after: after ?? undefined };
    // Otherwise a trigger has skipped the write, or a rival has changed the row's primary key.
    else if (!writes || model.primaryKey.every((field) => find?.key.has(field))) {
      answers[n - 1] = { wrote: false, before, after: before };
    }
  }

  // Rows are inserted, and returned, in the order in which they were judged.
  const complete = inserted.length === attempts.length;
  const keyFields = [...(find?.key.keys() ?? [])];
  const byKey = new Map(complete ? [] : attempts.map((row) => [identity(row[4] ?? []), row]));
  inserted.forEach((after, index) => {
    const row = complete ? attempts[index] : byKey.get(identity(pick(model, after, keyFields)));
    if (!row || (!complete && !find))
      throw new Error(`A trigger has upset inserts into ${model.name}.`);
    answers[row[0] - 1] = { wrote: true, before: undefined, after };
  });
  return answers;
}
