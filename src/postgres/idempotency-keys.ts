/** The table `sluice.idempotency_keys`. Scopes and fingerprints are SHA-256 digests, in hex. */
import { type Client, execute, queryJson } from "./session.js";

export interface Remembered {
  readonly fingerprint: string;
  readonly result: string | null;
}

const SCOPE = "decode($1::text, 'hex')";

export const findKey = (client: Client, scope: string) =>
  queryJson<Remembered | null>(
    client,
    `SELECT json_build_object('fingerprint', encode(fingerprint, 'hex'), 'result', result)::text AS json
    FROM sluice.idempotency_keys WHERE scope = ${SCOPE} AND expires_at > statement_timestamp()`,
    [scope],
  );

/** Takes the key unless it is in use. A rival that holds it uncommitted is waited for. */
export async function claimKey(
  client: Client,
  scope: string,
  fingerprint: string,
  seconds: number,
) {
  const claimed = await queryJson<true | null>(
    client,
    `INSERT INTO sluice.idempotency_keys AS stored (scope, fingerprint, expires_at)
    VALUES (${SCOPE}, decode($2::text, 'hex'), statement_timestamp() + $3::text::float8 * interval '1 second')
    ON CONFLICT (scope) DO UPDATE
    SET fingerprint = excluded.fingerprint, result = NULL, expires_at = excluded.expires_at
    WHERE stored.expires_at <= statement_timestamp()
    RETURNING 'true' AS json`,
    [scope, fingerprint, String(seconds)],
  );
  return claimed === true;
}

export const storeResult = (client: Client, scope: string, result: string) =>
  execute(client, `UPDATE sluice.idempotency_keys SET result = $2::text WHERE scope = ${SCOPE}`, [
    scope,
    result,
  ]);

const SWEEP_SIZE = 5000;

/** Deletes expired keys, a bounded number at a time, and waits for nobody. */
export async function sweepKeys(client: Client): Promise<void> {
  const sweep = `WITH swept AS (
    DELETE FROM sluice.idempotency_keys WHERE scope = ANY(ARRAY(
      SELECT scope FROM sluice.idempotency_keys WHERE expires_at <= statement_timestamp()
      LIMIT ${SWEEP_SIZE} FOR UPDATE SKIP LOCKED))
    RETURNING 1
  ) SELECT count(*)::text AS json FROM swept`;
  while ((await queryJson<number>(client, sweep)) === SWEEP_SIZE);
}
