import type { CallValues, Node } from "../expression/node.js";
import type { Field } from "../model/metadata.js";
import type { Model } from "../model/model.js";
import type { WireRow } from "../model/wire.js";
import type { RowLock } from "../resource/definition.js";
import { Compiler, environmentFor } from "./compile.js";
import { lockClause } from "./locks.js";
import { columnList, lines, tableOf } from "./names.js";
import { Parameters } from "./parameters.js";
import { type Client, jsonList, run } from "./session.js";
import { wireRow } from "./values.js";

interface Matching {
  readonly model: Model;
  /** Which rows the caller may see. */
  readonly visible: Node;
  /** Only the rows that have one of these values in these fields. */
  readonly among?: { readonly fields: readonly Field[]; readonly values: readonly WireRow[] };
  readonly limit?: number;
  readonly lock: RowLock;
}

/** Locks the matching rows in the order of their keys, and returns them. */
export function lockMatching(client: Client, call: CallValues, matching: Matching) {
  const { model, visible, among, limit, lock } = matching;
  const parameters = new Parameters<CallValues>();
  const conditions = [new Compiler(environmentFor(parameters, "stored")).sql(visible)];
  if (among) {
    const values = parameters.rows(among.fields, () => among.values);
    const wanted = `SELECT ${columnList(among.fields)} FROM (${values}) AS wanted`;
    conditions.push(`(${columnList(among.fields, "stored")}) IN (${wanted})`);
  }
  const rows = lines(
    `${tableOf(model)} AS stored WHERE ${conditions.join(" AND ")}`,
    `ORDER BY ${columnList(model.primaryKey, "stored")}`,
    limit !== undefined && `LIMIT ${parameters.add(() => String(limit))}::int8`,
    lockClause(lock),
  );
  const text = `SELECT ${jsonList(wireRow("stored", model.fields), rows)}::text AS json`;
  return run<WireRow[], CallValues>(client, parameters.statement(text), call);
}
