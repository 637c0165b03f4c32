import type { Wire } from "../model/wire.js";
import type { Statement } from "./parameters.js";

/** What Sluice uses of a Prisma client, or of one of its transactions. */
export interface Client {
  $queryRawUnsafe(text: string, ...values: unknown[]): PromiseLike<unknown>;
  $transaction<T>(work: (tx: Client) => Promise<T>, options?: object): Promise<T>;
}

/**
 * Runs a statement that selects one JSON value, cast to text, as `json`. One text is all that
 * Prisma has to convert, and no migration can change the type of a prepared statement's result.
 */
export async function queryJson<Result>(
  client: Client,
  text: string,
  values: readonly Wire[] = [],
): Promise<Result> {
  // Both casts rest on the statement's text, which only this folder writes.
  const [row] = (await client.$queryRawUnsafe(text, ...values)) as { json: string | null }[];
  return JSON.parse(row?.json ?? "null") as Result;
}

export const run = <Result, Source>(client: Client, statement: Statement<Source>, source: Source) =>
  queryJson<Result>(client, statement.text, statement.values(source));

/** Runs a statement for its effect. */
export async function execute(client: Client, text: string, values: readonly Wire[] = []) {
  await client.$queryRawUnsafe(text, ...values);
}

/** Fails if the database does not answer, or the transaction has been aborted. */
export const ping = (client: Client) => execute(client, "SELECT 'alive'");

/** SQL for a JSON array of one value from each row of `from`, which may hold any clauses. */
export const jsonList = (value: string, from: string) =>
  `to_json(ARRAY(SELECT ${value} FROM ${from}))`;
