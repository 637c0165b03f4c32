import { PrismaPg } from "@prisma/adapter-pg";
import pg from "pg";
import { DefinitionError } from "../errors/definition-error.js";
import { dig } from "../errors/log.js";
import { answerProbe, type Endpoint, KEEP_ALIVE } from "./endpoint.js";
import { STALE_STATES } from "./faults.js";
import { quote } from "./names.js";

/** How {@link createAdapter} connects. */
export interface AdapterOptions {
  /** Default: the environment's `DATABASE_URL`. A `schema` parameter is honoured. */
  readonly url?: string | undefined;
  /** The most connections to open. Default 10. */
  readonly poolSize?: number | undefined;
  /** Milliseconds to wait for a free connection before answering Busy. Default 10,000. */
  readonly connectionTimeout?: number | undefined;
  /**
   * Set it behind a pooler in transaction mode, such as PgBouncer: statements are then not
   * prepared by name, and no session setting is relied on. Default: `pgbouncer=true` in the URL.
   */
  readonly pooler?: boolean | undefined;
}

/** Each name holds a plan in every backend, so their number is bounded. */
const MAX_PREPARED = 500;

/** These have no plan to keep, and each savepoint has a name of its own. */
const UNPLANNED = /^(BEGIN|COMMIT|ROLLBACK|SAVEPOINT|RELEASE|SET)\b/;

/** Bounds the waits that come before a statement can set its own timeout: those for whole tables. */
const TABLE_LOCK_TIMEOUT = "30s";

/**
 * Prisma's PostgreSQL adapter, set up as Sluice likes it: sessions in UTC, prepared statements
 * that outlive migrations, and a pool that does not wait for ever.
 *
 * @example
 * const prisma = new PrismaClient({ adapter: createAdapter() });
 */
export function createAdapter(options: AdapterOptions = {}): PrismaPg {
  const { url = process.env.DATABASE_URL, poolSize = 10, connectionTimeout = 10_000 } = options;
  if (!url) throw new TypeError("createAdapter needs a url, or DATABASE_URL in the environment.");
  for (const [name, value] of Object.entries({ poolSize, connectionTimeout })) {
    // pg would take 0 for no timeout, and NaN for its default.
    if (!Number.isInteger(value) || value < 1 || value > 2 ** 30) {
      throw new TypeError(`Expected ${name} to be an integer from 1 to ${2 ** 30}, got ${value}.`);
    }
  }
  const search = new URLSearchParams(url.split("?")[1]);
  const schema = search.get("schema") ?? undefined;
  const pooler = options.pooler ?? search.get("pgbouncer") === "true";

  const setUp = (client: pg.PoolClient) => setUpSession(client, schema, pooler);

  const names = new Map<string, string>();
  const nameOf = ({ sql }: { sql: string }) => {
    if (!names.has(sql) && names.size < MAX_PREPARED && !UNPLANNED.test(sql)) {
      names.set(sql, `sluice_${names.size}`);
    }
    return names.get(sql) ?? "";
  };
  const config = {
    connectionString: url,
    max: poolSize,
    connectionTimeoutMillis: connectionTimeout,
    ...KEEP_ALIVE,
  };

  // Prisma connects again after $disconnect(), and each connection needs a pool of its own.
  return Object.assign(new PrismaPg(config), {
    connect: () =>
      new PrismaPg(createPool(config, setUp, { url, pooler }), {
        schema,
        disposeExternalPool: true,
        statementNameGenerator: pooler ? undefined : nameOf,
      }).connect(),
  });
}

async function setUpSession(client: pg.PoolClient, schema: string | undefined, pooler: boolean) {
  // PgBouncer carries a client's time zone from one backend to the next, but not the others.
  const settings = ["SET TIME ZONE 'UTC'"];
  if (!pooler) settings.push(`SET lock_timeout = '${TABLE_LOCK_TIMEOUT}'`);
  if (!pooler && schema) settings.push(`SET search_path = ${quote(schema)}, public`);
  await client.query(settings.join("; "));
  if (!pooler || !schema) return;
  // Prisma would use the schema's tables, and actions those of the same names elsewhere.
  const { rowCount } = await client.query("SELECT WHERE current_schema() = $1", [schema]);
  if (rowCount === 1) return;
  throw new DefinitionError(
    `A pooler keeps no search_path. Give it to the role: ALTER ROLE … SET search_path = ${quote(schema)}, public`,
  );
}

/** A pool that keeps a connection after an ordinary error, and drops those that a migration spoils. */
function createPool(
  config: pg.PoolConfig,
  setUp: (client: pg.PoolClient) => Promise<void>,
  endpoint: Endpoint,
): pg.Pool {
  const pool = new pg.Pool(config);
  const checkOut = pool.connect.bind(pool);
  const generations = new WeakMap<pg.PoolClient, number>();
  let generation = 0;

  async function adopt(client: pg.PoolClient) {
    generations.set(client, generation);
    // The query in progress rejects with it, and the pool drops the connection.
    client.on("error", () => undefined);
    client.connection.on("errorMessage", (error: unknown) => {
      if (STALE_STATES.includes(String(dig(error, "code")))) generation++;
      // Class 57P ends the session; its socket may not have closed yet.
      if (/^(57P|08)/.test(String(dig(error, "code")))) generations.set(client, -1);
    });
    await setUp(client).catch((error: unknown) => {
      client.release(true);
      throw error;
    });
  }

  async function connect(): Promise<pg.PoolClient> {
    try {
      for (;;) {
        const client = await checkOut();
        if (!generations.has(client)) await adopt(client);
        if (generations.get(client) === generation) return client;
        client.release(true);
      }
    } catch (error) {
      throw asConnectionFailure(error);
    }
  }

  async function query(statement: pg.QueryConfig) {
    answerProbe(statement, endpoint);
    const client = await connect();
    try {
      return await client.query(statement);
    } finally {
      client.release();
    }
  }

  return Object.assign(pool, { connect, query });
}

/** Says that nothing was sent, which an error such as "connection reset" would leave open. */
function asConnectionFailure(error: unknown): unknown {
  const refusedForGood =
    error instanceof DefinitionError || /^(28|3D)/.test(String(dig(error, "code")));
  if (refusedForGood || !(error instanceof Error)) return error;
  const message = `Cannot connect to the database: ${error.message}`;
  return Object.assign(new Error(message, { cause: error }), { code: "08001", severity: "FATAL" });
}
