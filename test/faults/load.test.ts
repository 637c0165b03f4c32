import { expect, onTestFinished, test } from "vitest";
import { COLUMNS, KINDS, SCARCE_LIMIT, SEED, startLoad, succeeded, UNKNOWN } from "./load.js";
import { eventually, startPostgres, startServer } from "./support.js";

const OTHERS =
  "datname = current_database() AND backend_type = 'client backend' AND pid <> pg_backend_pid()";
const EXPECTED = [...UNKNOWN, "Busy", "QuotaExceeded", "ActivityOutsideSprint"];

test("two servers lose no acknowledged write while they and their database are killed", async () => {
  const postgres = await startPostgres();
  const { query } = postgres;
  await query(SEED);
  const servers = await Promise.all([startServer(postgres.url), startServer(postgres.url)]);
  const survivor = servers[1];
  const { answers, stop } = startLoad(servers);
  onTestFinished(stop, 300_000);

  /** Waits until each server has again written something of every kind, with nobody's help. */
  async function served(among = servers) {
    const since = answers.length;
    await eventually(() => {
      for (const server of among) {
        const recent = answers.slice(since).filter((it) => it.server === server && succeeded(it));
        const idle = KINDS.filter((kind) => recent.filter((it) => it.kind === kind).length < 3);
        expect(idle.filter((kind) => kind !== "scarce")).toEqual([]);
      }
    });
  }

  await served();
  await servers[0].stop("SIGKILL");
  await served([survivor]);
  servers[0] = await startServer(postgres.url);
  await served();

  for (let round = 0; round < 8; round++) {
    await query(`SELECT pg_terminate_backend(pid) FROM pg_stat_activity WHERE ${OTHERS}`);
    await served();
  }

  for (let round = 0; round < 2; round++) {
    await postgres.crash();
    expect((await fetch(new URL("/readyz", survivor.url))).status).toBe(503);
    await postgres.restart();
    await served();
    expect((await fetch(new URL("/readyz", survivor.url))).status).toBe(200);
  }
  await stop();

  const of = (kind) => answers.filter((answer) => answer.kind === kind);
  const acknowledged = (kind) => of(kind).filter(succeeded);
  const unknown = (kind) => of(kind).filter(({ __typename }) => UNKNOWN.includes(__typename));

  // Every answer was a typed one, and the faults did hit calls.
  const failures = answers.filter((answer) => !succeeded(answer));
  const odd = failures.filter(({ __typename }) => !EXPECTED.includes(__typename));
  expect(odd.map(({ kind, __typename, errors }) => ({ kind, __typename, errors }))).toEqual([]);
  expect(failures.map(({ __typename }) => __typename)).toEqual(
    expect.arrayContaining(["Busy", "NoAnswer"]),
  );
  expect(
    failures.filter((it) => it.server === survivor && it.__typename === "NoAnswer"),
  ).toHaveLength(0);

  // Each consumption has a count of its own: one that was lost would have it given out again.
  const counts = Object.fromEntries(
    (await query(`SELECT name, count FROM "Quota"`)).map(Object.values),
  );
  for (const kind of ["plain", "keyed", "scarce"]) {
    const given = acknowledged(kind).map(({ data }) => data.count);
    expect(new Set(given).size, kind).toBe(given.length);
    expect(counts[kind], kind).toBeGreaterThanOrEqual(Math.max(...given));
    expect(counts[kind], kind).toBeLessThanOrEqual(given.length + unknown(kind).length);
  }
  expect(counts.keyed).toBe(new Set(of("keyed").map(({ n }) => n)).size);
  expect(counts.scarce).toBe(SCARCE_LIMIT);

  const invoices = await query(`SELECT id, series, number FROM "Invoice"`);
  const stored = new Map(invoices.map((invoice) => [invoice.id, invoice]));
  const issued = acknowledged("invoice").map(({ data }) => data);
  expect(issued.map(({ id }) => stored.get(id))).toEqual(issued);
  expect(invoices.length).toBeLessThanOrEqual(issued.length + unknown("invoice").length);

  const broken = {
    gapInInvoices: `SELECT FROM "Invoice" GROUP BY series HAVING max(number) <> count(*)`,
    gapInColumns: `SELECT FROM "Column" GROUP BY "boardId" HAVING max(position) <> count(*) OR min(position) <> 1`,
    lostColumn: `SELECT FROM "Column" HAVING count(*) <> ${COLUMNS}`,
    activityOutside: `SELECT FROM "Activity" a JOIN "Sprint" s ON s.id = a."sprintId"
      WHERE a.date NOT BETWEEN s."startDate" AND s."endDate"`,
    notOneWelcome: `SELECT FROM "Subscriber" s
      WHERE (SELECT count(*) FROM "WelcomeMessage" WHERE "subscriberId" = s.id) <> 1`,
  };
  for (const [name, sql] of Object.entries(broken)) expect(await query(sql), name).toEqual([]);

  const subscribers = new Set((await query(`SELECT id FROM "Subscriber"`)).map(({ id }) => id));
  const registered = acknowledged("register");
  expect(registered.map(({ data }) => data.id).filter((id) => !subscribers.has(id))).toEqual([]);
  const created = registered.filter(({ outcome }) => outcome === "CREATED").map(({ n }) => n >> 1);
  expect(new Set(created).size).toBe(created.length);

  // Every job is done, and nothing is left open.
  await eventually(async () => {
    expect(await query("SELECT attempts, last_error FROM graphile_worker.jobs")).toEqual([]);
    expect(await query(`SELECT FROM "WelcomeMessage" WHERE "sentAt" IS NULL`)).toEqual([]);
    expect(
      await query(`SELECT state, query FROM pg_stat_activity WHERE ${OTHERS}
        AND (xact_start IS NOT NULL OR pid IN (SELECT pid FROM pg_locks))`),
    ).toEqual([]);
  });

  for (const { status, stderr } of await Promise.all(servers.map((it) => it.stop("SIGTERM")))) {
    expect(status, stderr).toBe(0);
    expect(stderr).not.toMatch(/"level":"error"/);
  }
});
