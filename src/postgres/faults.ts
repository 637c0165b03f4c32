/** One reading of raw, model and commit errors. It goes by SQLSTATE, never by PostgreSQL's words. */
import { dig, driverCause } from "../errors/log.js";
import type { Catalog, Constraint } from "./catalog.js";

/** Thrown to start the transaction again, as what it saw no longer holds. */
export class Conflict extends Error {}

export function sqlState(error: unknown): string | undefined {
  const code = dig(driverCause(error), "originalCode");
  return typeof code === "string" ? code : undefined;
}

/**
 * - `conflict`: a rival won, and a new transaction may well succeed.
 * - `stale`: a prepared statement predates a migration.
 * - `busy`: nothing was written, and waiting longer is not allowed.
 * - `lost`: the connection ended, and with it any news of what had been sent.
 */
export type Fault = "conflict" | "stale" | "busy" | "lost";

/** A cached plan's result or parameters no longer fit their columns. */
export const STALE_STATES = ["0A000", "42804", "42883"];

const BY_STATE = new Map<string, Fault>([
  ["40001", "conflict"], // serialization_failure
  ["40P01", "conflict"], // deadlock_detected
  ["55P03", "busy"], // lock_not_available
  ["57014", "busy"], // query_canceled
  ["53300", "busy"], // too_many_connections
  ["57P03", "busy"], // cannot_connect_now
  ["25006", "busy"], // read_only_sql_transaction, as during a failover
  ["08001", "busy"], // sqlclient_unable_to_establish_sqlconnection
  ["25P03", "lost"], // idle_in_transaction_session_timeout
  ["57P01", "lost"], // admin_shutdown
  ["57P02", "lost"], // crash_shutdown
  ["57P05", "lost"], // idle_session_timeout
  ...STALE_STATES.map((state) => [state, "stale"] as const),
]);

const BY_KIND = new Map<unknown, Fault>([
  ["DatabaseNotReachable", "busy"],
  ["ConnectionClosed", "lost"],
  ["SocketTimeout", "lost"],
]);

// Prisma and pg give these no code of their own, and do not translate them.
const NO_CONNECTION = /timeout exceeded when trying to connect|due to connection timeout/;
const NO_TIME = /start a transaction in the given time|expired transaction/;
const CONNECTION_ENDED = /Connection terminated|not queryable|write EPIPE/;

export function faultOf(error: unknown): Fault | undefined {
  if (error instanceof Conflict) return "conflict";
  const state = sqlState(error);
  if (state) return BY_STATE.get(state) ?? (state.startsWith("08") ? "lost" : undefined);
  const byKind = BY_KIND.get(dig(driverCause(error), "kind"));
  if (byKind || !(error instanceof Error)) return byKind;
  if (dig(error, "code") === "P2034") return "conflict";
  if (NO_CONNECTION.test(error.message) || NO_TIME.test(error.message)) return "busy";
  return CONNECTION_ENDED.test(error.message) ? "lost" : undefined;
}

export interface Violation {
  readonly kind: Constraint["kind"] | "notNull" | "stillReferenced" | "other";
  /** In the server's language. Only the names that it quotes are read. */
  readonly message: string;
}

const KINDS: Record<string, Violation["kind"]> = {
  "23001": "stillReferenced",
  "23502": "notNull",
  "23503": "foreignKey",
  "23505": "unique",
  "23514": "check",
  "23P01": "exclusion",
};

/** Every translation quotes names, though each with marks of its own. */
const QUOTES = /«\s([^«»]+)\s»|[«»„“「]([^«»„“”「」]+)[«»“”」]/g;

export function violationOf(error: unknown): Violation | undefined {
  const state = sqlState(error);
  if (!state?.startsWith("23")) return undefined;
  const message = String(dig(driverCause(error), "originalMessage")).replace(QUOTES, '"$1$2"');
  return { kind: KINDS[state] ?? "other", message };
}

/** Whether the error names this table, column or constraint. */
export const mentions = ({ message }: Violation, name: string) => message.includes(`"${name}"`);

/** Two tables may have constraints of one name, so the table decides where it is known. */
export function constraintOf(violation: Violation, catalog: Catalog): Constraint | undefined {
  const wanted = violation.kind === "stillReferenced" ? "foreignKey" : violation.kind;
  const named = catalog.constraints.filter((c) => c.kind === wanted && mentions(violation, c.name));
  return named.find(({ tableName }) => mentions(violation, tableName)) ?? named[0];
}

/** A missing parent names the child's table and the key; a parent in use names its own table too. */
export function isStillReferenced({ kind, message }: Violation, key: Constraint | undefined) {
  if (kind !== "foreignKey") return kind === "stillReferenced";
  const marks = (text = "") => text.split('"').length - 1;
  return marks(message) - marks(key?.name) - marks(key?.tableName) > 4;
}
