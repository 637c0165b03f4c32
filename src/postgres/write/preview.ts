import type { ActionError } from "../../errors/action-error.js";
import type { Refusal } from "../../expression/analyze.js";
import type { WireRow } from "../../model/wire.js";
import type { RowLock } from "../../resource/definition.js";
import { refusalError } from "../evaluate.js";
import { indent, lines } from "../names.js";
import { type Client, run } from "../session.js";
import { textArray, toText, wireRow } from "../values.js";
import { WriteRows } from "./rows.js";
import type { WriteSource, WriteSpec } from "./spec.js";

/** What a write would find and leave, as far as is known before it runs. */
export interface Preview {
  readonly refused: ActionError | undefined;
  readonly stored: WireRow | undefined;
  readonly next: WireRow;
}

/** The first half of a write's statement, for actions that lock or run code before they write. */
export function previewer(spec: WriteSpec, refusals: readonly Refusal[], lock?: RowLock) {
  const { model, find } = spec;
  const rows = new WriteRows(spec);
  const values = [
    rows.compiler.refusal(refusals),
    find ? wireRow("stored", model.fields) : "NULL",
    textArray(model.fields.map((field) => toText(rows.column("next", field), field.type))),
  ];
  const query = lines(
    `SELECT json_build_array(\n${indent(values.join(",\n"))}\n)::text AS json`,
    "FROM input",
    rows.joins(rows.stored(lock)),
  );
  const statement = rows.parameters.statement(
    `WITH input AS (\n${indent(rows.oneInput())}\n)\n${query}`,
  );
  return {
    sql: statement.text,
    async run(client: Client, source: WriteSource): Promise<Preview> {
      const reply: [WireRow | null, WireRow | null, WireRow] = await run(client, statement, source);
      const [refusal, stored, next] = reply;
      return {
        refused: refusal ? refusalError(refusals, refusal) : undefined,
        stored: stored?.some((value) => value !== null) ? stored : undefined,
        next,
      };
    },
  };
}
