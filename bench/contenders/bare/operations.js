// A call that succeeds is one prepared statement. Only a refusal costs a second, to find out why.
import pg from "pg";
import { databaseUrl, poolSize } from "../environment.js";

const pool = new pg.Pool({ connectionString: databaseUrl, max: poolSize });

const prepared =
  (name, text) =>
  async (values, client = pool) =>
    (await client.query({ name, text, values })).rows;

const consume = prepared(
  "consume",
  `UPDATE "Quota" SET count = count + $2
   WHERE id = $1 AND $2 BETWEEN 1 AND "maxSize" AND (unlimited OR $2 <= "limit" - count)
   RETURNING id, count`,
);
const findQuota = prepared("findQuota", `SELECT "maxSize" FROM "Quota" WHERE id = $1`);

async function consumeQuota({ id, size }) {
  const [consumed] = await consume([id, size]);
  if (consumed) return consumed;
  const [quota] = await findQuota([id]);
  if (!quota) return { refusal: "NotFound" };
  return { refusal: size < 1 || size > quota.maxSize ? "InvalidInput" : "QuotaExceeded" };
}

const insertActivity = prepared(
  "insertActivity",
  `INSERT INTO "Activity" (id, name, date, "sprintId")
   SELECT gen_random_uuid(), $1, $2::date, id FROM "Sprint"
   WHERE id = $3 AND $2::date BETWEEN "startDate" AND "endDate"
   FOR SHARE
   RETURNING id, name, date::text`,
);
const findSprint = prepared("findSprint", `SELECT id FROM "Sprint" WHERE id = $1`);

async function createActivity({ name, date, sprintId }) {
  const [activity] = await insertActivity([name, date, sprintId]);
  if (activity) return activity;
  const [sprint] = await findSprint([sprintId]);
  return { refusal: sprint ? "ActivityOutsideSprint" : "InvalidReference" };
}

const upsertFrom = (source) => `
  INSERT INTO "Listing" AS stored (id, name, "transactionTime", deleted, "updatedAt") ${source}
  ON CONFLICT (id) DO UPDATE
  SET name = excluded.name, "transactionTime" = excluded."transactionTime",
      deleted = excluded.deleted, "updatedAt" = excluded."updatedAt"
  WHERE stored."transactionTime" < excluded."transactionTime" AND NOT stored.deleted
  RETURNING id, name, "transactionTime",
            CASE WHEN xmax = 0 THEN 'CREATED' ELSE 'UPDATED' END AS outcome`;

const upsertOne = prepared("upsertOne", upsertFrom("VALUES ($1, $2, $3, $4, now())"));
const upsertMany = prepared(
  "upsertMany",
  // One lock order keeps overlapping calls from deadlocking.
  upsertFrom(
    "SELECT *, now() FROM unnest($1::uuid[], $2::text[], $3::bigint[], $4::boolean[]) ORDER BY 1",
  ),
);

const stale = { refusal: "StaleListing" };

async function syncListing({ id, name, transactionTime, deleted = false }) {
  const [listing] = await upsertOne([id, name, transactionTime, deleted]);
  return listing ?? stale;
}

/** All or nothing, hence the transaction. Unlike the example, it takes each id only once a call. */
async function syncListings(inputs) {
  const columns = [
    inputs.map(({ id }) => id),
    inputs.map(({ name }) => name),
    inputs.map(({ transactionTime }) => transactionTime),
    inputs.map(({ deleted = false }) => deleted),
  ];
  const client = await pool.connect();
  let written = [];
  try {
    await client.query("BEGIN");
    written = await upsertMany(columns, client);
  } finally {
    const ending = written.length === inputs.length ? "COMMIT" : "ROLLBACK";
    await client.query(ending).finally(() => client.release());
  }
  if (written.length < inputs.length) return stale;
  const byId = new Map(written.map((listing) => [listing.id, listing]));
  return inputs.map(({ id }) => byId.get(id));
}

export const operations = new Map(
  Object.entries({ consumeQuota, createActivity, syncListing, syncListings }),
);
