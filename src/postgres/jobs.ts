/** Graphile Worker's queue, through its public SQL functions, and the table `sluice.workers`. */
import pg from "pg";
import { dig } from "../errors/log.js";
import { connectionConfig, type Endpoint } from "./endpoint.js";
import { advisoryKey } from "./locks.js";
import { type Client, execute } from "./session.js";

export const QUEUE_SCHEMA = "graphile_worker";

/** The fields of `graphile_worker.job_spec` that Sluice sets. */
export interface JobSpec {
  readonly identifier: string;
  readonly payload: object;
  readonly max_attempts: number;
  readonly run_at: string | undefined;
}

export const addJobs = (client: Client, specs: readonly JobSpec[]) =>
  execute(
    client,
    `SELECT count(*)::text FROM ${QUEUE_SCHEMA}.add_jobs(
      ARRAY(SELECT json_populate_recordset(NULL::${QUEUE_SCHEMA}.job_spec, $1::text::json)))`,
    [JSON.stringify(specs)],
  );

export function createQueuePool(endpoint: Endpoint, max: number): pg.Pool {
  const pool = new pg.Pool({ ...connectionConfig(endpoint, "sluice worker"), max });
  // The query in progress rejects with the error, and the pool drops the connection.
  const ignore = () => undefined;
  return pool.on("error", ignore).on("connect", (client) => client.on("error", ignore));
}

/** Runs `migrate` in one process at a time: Graphile Worker's first install does not bear a race. */
export async function whileMigrating(pool: pg.Pool, migrate: () => Promise<void>): Promise<void> {
  const client = await pool.connect();
  try {
    await client.query("BEGIN");
    await client.query("SELECT pg_advisory_xact_lock($1::int8)", [advisoryKey("sluice.jobs")]);
    await migrate();
    await client.query("COMMIT");
  } finally {
    client.release(true);
  }
}

export async function renewLease(pool: pg.Pool, worker: string, lease: number): Promise<void> {
  await pool.query(
    `INSERT INTO sluice.workers (id, expires_at) VALUES ($1::text, now() + $2::float8 * interval '1 ms')
    ON CONFLICT (id) DO UPDATE SET expires_at = excluded.expires_at`,
    [worker, lease],
  );
}

/** Frees the jobs of every worker whose lease has run out, and of `leaving`, and forgets them. */
export async function releaseJobs(pool: pg.Pool, leaving?: string): Promise<void> {
  await pool.query(
    `WITH gone AS (DELETE FROM sluice.workers WHERE expires_at < now() OR id = $1::text RETURNING id)
    SELECT ${QUEUE_SCHEMA}.force_unlock_workers(array_agg(id)) FROM gone HAVING count(*) > 0`,
    [leaving],
  );
}

/** Graphile Worker tries these again itself. */
const RETRIED = ["40001", "40P01"];

/**
 * The pool as Graphile Worker gets it. It does not await the statement that ends a job, so a lost
 * connection there would be an unhandled rejection, and a lost claim would stay locked for hours.
 * Here a statement that fails has no rows, and `onFailure` is told instead.
 */
export function forgivingPool(
  pool: pg.Pool,
  options: { ready: Promise<unknown>; listens: boolean; onFailure: (error: unknown) => void },
) {
  const running = new Set<Promise<unknown>>();
  const query = async (statement: pg.QueryConfig) => {
    try {
      await options.ready;
      return await pool.query(statement);
    } catch (error) {
      if (RETRIED.includes(String(dig(error, "code")))) throw error;
      options.onFailure(error);
      return { rows: [] };
    }
  };
  const connect = (listen?: Parameters<pg.Pool["connect"]>[0]) => {
    // Only its listener asks with a callback. Left without a connection, it polls.
    if (listen && options.listens) pool.connect(listen);
    if (listen) return undefined;
    let release = () => {};
    const released = new Promise<void>((resolve) => (release = resolve));
    running.add(released);
    void released.then(() => running.delete(released));
    return Promise.resolve({ query, release });
  };
  return {
    // `runTaskList` uses no more of a pool than this, and opens no transaction.
    pool: { connect } as unknown as pg.Pool,
    /** Resolves once the statements that have been started have ended. */
    idle: () => Promise.all(running),
  };
}
