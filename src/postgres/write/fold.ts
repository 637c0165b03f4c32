/**
 * Updates for which keys repeat, in one statement. It locks each row, takes that row through its
 * calls in turn, judging each as a statement of its own would, and writes only the last state.
 * That is the same as running them one by one as long as nothing in the database reacts to the
 * states between: see `Catalog.watchesUpdates`.
 */
import { NotFound } from "../../errors/built-in.js";
import { fails, raise } from "../../expression/build.js";
import type { CallValues } from "../../expression/node.js";
import type { WireRow } from "../../model/wire.js";
import { refusalError } from "../evaluate.js";
import { columnOf, indent, lines, quote, tableOf } from "../names.js";
import { jsonList, run } from "../session.js";
import { toColumnType, wireRow } from "../values.js";
import { WriteRows } from "./rows.js";
import type { WriteSource, WriteSpec } from "./spec.js";
import type { Answer, Writer } from "./statement.js";

type Step = [n: number, refusal: WireRow | null, wrote: boolean, row: WireRow];

/** For each call: whether it is the first for its row, and the number of the next. */
type Links = [first: boolean, following: number | null][];

/** `rowOf` says which calls are about the same row. */
export function foldingWriter(spec: WriteSpec, rowOf: (call: CallValues) => string): Writer {
  const { model, find, updates } = spec;
  if (!find || !updates) throw new TypeError("Only updates can be folded.");
  const rows = new WriteRows(spec);
  const refusals = [{ when: fails(find.visible), raise: raise(NotFound) }, ...spec.refusals];
  const stored = rows.stored(find.lock, { anyCaller: true });
  const joins = rows.joins();
  const verdict = `SELECT ${rows.compiler.refusal(refusals)} AS refusal, ${rows.compiler.sql(updates.when)} AS writes OFFSET 0`;
  const applies = "(verdict.refusal IS NULL AND verdict.writes IS TRUE)";

  const state = (advanced: boolean) =>
    model.fields.map((field) => {
      const same = toColumnType(columnOf("stored", field), field.type);
      if (!advanced || !updates.fields.includes(field)) return `${same} AS ${quote(field.column)}`;
      const next = toColumnType(rows.column("next", field), field.type);
      return `CASE WHEN ${applies} THEN ${next} ELSE ${same} END`;
    });

  const timeout = rows.lockTimeout();
  const arrays = rows.inputArrays();
  const links = rows.parameters.add((source) => JSON.stringify(linksOf(source, rowOf)), "jsonb");
  const firstCalls = rows.manyInputs(arrays, `(${links} -> (n::int4 - 1) -> 0)::bool`);
  const index = `(stored."#following" - 1)`;

  const start = lines(
    `SELECT input.n AS "#first", 0 AS "#n", input.n::int4 AS "#following", NULL::json AS "#refusal",`,
    `  false AS "#wrote", false AS "#dirty", ${state(false).join(", ")}`,
    `FROM (\n${indent(firstCalls)}\n) AS input`,
    stored,
    `WHERE ${timeout}`,
  );
  const step = lines(
    `SELECT stored."#first", stored."#following", (${links} -> ${index} ->> 1)::int4, verdict.refusal,`,
    `  ${applies}, stored."#dirty" OR ${applies}, ${state(true).join(", ")}`,
    "FROM chain AS stored",
    `CROSS JOIN LATERAL (SELECT ${rows.inputColumns().join(", ")} FROM (SELECT ${arrays} -> ${index} AS wire OFFSET 0) AS each) AS input`,
    joins,
    `CROSS JOIN LATERAL (\n${indent(verdict)}\n) AS verdict`,
    `WHERE stored."#following" IS NOT NULL`,
  );
  const values = updates.fields.map((f) => `${quote(f.column)} = ${columnOf("chain", f)}`);
  const keys = model.primaryKey.map((f) => `${columnOf("target", f)} = ${columnOf("chain", f)}`);
  const changed = lines(
    `UPDATE ${tableOf(model)} AS target SET ${values.join(", ")}`,
    `FROM chain WHERE ${keys.join(" AND ")} AND "#following" IS NULL AND "#dirty"`,
    `RETURNING "#first"`,
  );
  // If a rival has changed a row's primary key, the update misses it and its calls run again.
  const settled = `"#n" > 0 AND (NOT "#dirty" OR "#first" IN (SELECT "#first" FROM changed))`;
  const answer = `json_build_array("#n", "#refusal", "#wrote", ${wireRow("chain", model.fields)})`;
  const statement = rows.parameters.statement(
    lines(
      `WITH RECURSIVE chain AS (\n${indent(lines(start, "UNION ALL", step))}\n), changed AS (`,
      indent(changed),
      `)\nSELECT ${jsonList(answer, `chain WHERE ${settled}`)}::text AS json`,
    ),
  );

  return {
    sql: statement.text,
    async run(client, source) {
      const steps: Step[] = await run(client, statement, source);
      const answers: (Answer | undefined)[] = [];
      for (const [n, refusal, wrote, row] of steps) {
        answers[n - 1] = refusal
          ? { refused: refusalError(refusals, refusal) }
          : { wrote, before: row, after: row };
      }
      return answers;
    },
  };
}

function linksOf({ calls }: WriteSource, rowOf: (call: CallValues) => string): Links {
  const latest = new Map<string, Links[number]>();
  return calls.map((call, index) => {
    const row = rowOf(call);
    const earlier = latest.get(row);
    if (earlier) earlier[1] = index + 1;
    const link: Links[number] = [earlier === undefined, null];
    latest.set(row, link);
    return link;
  });
}
