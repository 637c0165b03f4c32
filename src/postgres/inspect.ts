/** What `sluice check` asks of a database beyond the catalog that a running app keeps. */
import type { CallValues, Node } from "../expression/node.js";
import type { Model } from "../model/model.js";
import type { WireRow } from "../model/wire.js";
import { Compiler, environmentFor } from "./compile.js";
import { columnList, lines, tableOf } from "./names.js";
import { Parameters } from "./parameters.js";
import { type Client, jsonList, queryJson, run } from "./session.js";
import { wireRow } from "./values.js";

export interface TableLayout {
  readonly columns: readonly string[];
  /** Those that any query can use. An expression among the columns is null. */
  readonly indexes: readonly { readonly columns: (string | null)[]; readonly unique: boolean }[];
}

const LAYOUT = `
SELECT json_build_object(
  'columns', ARRAY(
    SELECT attname FROM pg_attribute WHERE attrelid = wanted AND attnum > 0 AND NOT attisdropped),
  'indexes', ARRAY(
    SELECT json_build_object('unique', indisunique, 'columns', ARRAY(
      SELECT attname FROM unnest(indkey::int2[]) WITH ORDINALITY AS listed(number, n)
      LEFT JOIN pg_attribute ON attrelid = wanted AND attnum = number
      WHERE n <= indnkeyatts ORDER BY n))
    FROM pg_index WHERE indrelid = wanted AND indisvalid AND indpred IS NULL)
)::text AS json
FROM to_regclass($1::text) AS wanted`;

/** A table that is missing has no columns. */
export const readLayout = (client: Client, model: Model) =>
  queryJson<TableLayout>(client, LAYOUT, [tableOf(model)]);

/** How many rows of the whole table meet a condition, and the primary keys of the first few. */
export function findRows(client: Client, model: Model, condition: Node, examples: number) {
  const parameters = new Parameters<CallValues>();
  const compiler = new Compiler(environmentFor(parameters, "stored"));
  const key = columnList(model.primaryKey, "stored");
  const first = `found AS stored ORDER BY ${key} LIMIT ${examples}`;
  const statement = parameters.statement(
    lines(
      `WITH found AS (SELECT ${key} FROM ${tableOf(model)} AS stored WHERE ${compiler.sql(condition)})`,
      "SELECT json_build_object(",
      "  'count', (SELECT count(*) FROM found),",
      `  'keys', ${jsonList(wireRow("stored", model.primaryKey), first)}`,
      ")::text AS json",
    ),
  );
  const nobody = { caller: { actor: undefined, trusted: true }, args: {} };
  return run<{ count: number; keys: WireRow[] }, CallValues>(client, statement, nobody);
}
