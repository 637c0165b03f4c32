/** Statements about the rows that a path of relations leads to from some rows in hand. */
import type { ActionError } from "../errors/action-error.js";
import type { Refusal } from "../expression/analyze.js";
import { or } from "../expression/build.js";
import type { CallValues } from "../expression/node.js";
import type { Field } from "../model/metadata.js";
import type { Model, Relation } from "../model/model.js";
import { pick, type WireRow } from "../model/wire.js";
import type { RowLock } from "../resource/definition.js";
import { Compiler, environmentFor } from "./compile.js";
import { refusalError } from "./evaluate.js";
import { lockClause } from "./locks.js";
import { columnList, lines, quote, tableOf } from "./names.js";
import { Parameters } from "./parameters.js";
import { type Client, jsonList, run } from "./session.js";
import { wireRow } from "./values.js";

/** An empty path leads to the rows themselves. */
export interface Path {
  readonly from: Model;
  readonly relations: readonly Relation[];
}

export interface Anchored {
  /** Whole rows of the path's first model. */
  readonly rows: readonly WireRow[];
}

export const endOf = ({ from, relations }: Path) => relations.at(-1)?.target ?? from;

/** FROM and WHERE for the rows at the end of the path, which it calls `stored`. */
function reached<Source extends Anchored>(path: Path, parameters: Parameters<Source>): string {
  const { from, relations } = path;
  const anchor = relations[0]?.sourceFields ?? from.primaryKey;
  const anchors = parameters.rows(anchor, ({ rows }) => rows.map((row) => pick(from, row, anchor)));
  const start = `(${anchors}) AS stored`;
  const among = (columns: string, fields: readonly Field[], rows: string) =>
    `WHERE (${columns}) IN (SELECT ${columnList(fields, "stored")} FROM ${rows})`;
  if (relations.length === 0) {
    return `${tableOf(from)} AS stored\n${among(columnList(anchor, "stored"), anchor, start)}`;
  }
  return relations.reduce((rows, { target, sourceFields, targetFields, joinTable }) => {
    const [table, columns] = [`${tableOf(target)} AS stored`, columnList(targetFields, "stored")];
    if (!joinTable) return `${table}\n${among(columns, sourceFields, rows)}`;
    // Joined, so that a lock covers the links too.
    const link = `JOIN ${tableOf(joinTable)} AS link ON link.${quote(joinTable.targetColumn)} = ${columns}`;
    return `${table} ${link}\n${among(`link.${quote(joinTable.sourceColumn)}`, sourceFields, rows)}`;
  }, start);
}

/** Locks the rows in the order of their keys. With `load`, it also returns those fields of each. */
export function locker(path: Path, lock: RowLock, load?: readonly Field[]) {
  const parameters = new Parameters<Anchored>();
  const rows = lines(
    reached(path, parameters),
    `ORDER BY ${columnList(endOf(path).primaryKey, "stored")} ${lockClause(lock)}`,
  );
  const statement = parameters.statement(
    load
      ? `SELECT ${jsonList(wireRow("stored", load), rows)}::text AS json`
      : `SELECT '[]' AS json, count(*)::text FROM (SELECT FROM ${rows}) AS locked`,
  );
  return {
    sql: statement.text,
    run: (client: Client, rows: readonly WireRow[]) =>
      run<WireRow[], Anchored>(client, statement, { rows }),
  };
}

export type Locker = ReturnType<typeof locker>;

/** Finds the error that applies to one of the rows, as they are in the table now. */
export function checker(path: Path, refusals: readonly Refusal[]) {
  const parameters = new Parameters<Anchored & CallValues>();
  const compiler = new Compiler(environmentFor(parameters, "stored"));
  const statement = parameters.statement(
    lines(
      `SELECT ${compiler.refusal(refusals)}::text AS json`,
      // The offset keeps the conditions, which may take locks, from being tried on other rows.
      `FROM (SELECT stored.* FROM ${reached(path, parameters)} OFFSET 0) AS stored`,
      `WHERE ${compiler.sql(or(...refusals.map(({ when }) => when)))}`,
      "LIMIT 1",
    ),
  );
  return {
    sql: statement.text,
    async run(client: Client, source: Anchored & CallValues): Promise<ActionError | undefined> {
      const refusal: WireRow | null = await run(client, statement, source);
      return refusal ? refusalError(refusals, refusal) : undefined;
    },
  };
}

export type Checker = ReturnType<typeof checker>;
