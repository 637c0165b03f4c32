/** Jobs and subscriptions need connections of their own, beside those of the Prisma client. */
import { randomUUID } from "node:crypto";
import type pg from "pg";
import { type Client, execute } from "./session.js";

/** Where a database is reached. */
export interface Endpoint {
  readonly url: string;
  /** Whether a pooler in transaction mode is in the way, so that a session keeps no state. */
  readonly pooler: boolean;
}

const PROBE = "SELECT $1::text AS sluice_endpoint";
const answers = new Map<unknown, Endpoint | undefined>();

/**
 * The endpoint of a client that was made with `createAdapter`. Prisma has no public way from a
 * client to its adapter, so this sends a statement that the adapter recognises as it passes.
 */
export async function endpointOf(client: Client): Promise<Endpoint | undefined> {
  const token = randomUUID();
  answers.set(token, undefined);
  try {
    await execute(client, PROBE, [token]);
    return answers.get(token);
  } finally {
    answers.delete(token);
  }
}

/** The adapter's side of `endpointOf`. */
export function answerProbe({ text, values }: pg.QueryConfig<unknown[]>, endpoint: Endpoint): void {
  if (answers.has(values?.[0]) && text.startsWith(PROBE)) answers.set(values?.[0], endpoint);
}

/** Left to the system, the first probe of a silent peer comes after two hours. */
export const KEEP_ALIVE = { keepAlive: true, keepAliveInitialDelayMillis: 10_000 };

/** Every wait is bounded, so that a peer that has vanished is noticed. */
export const connectionConfig = ({ url }: Endpoint, name: string): pg.ClientConfig => ({
  connectionString: url,
  fallback_application_name: name,
  connectionTimeoutMillis: 10_000,
  query_timeout: 30_000,
  ...KEEP_ALIVE,
});
