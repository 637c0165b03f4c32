import { anyone, defineError, defineSluice } from "sluice-graphql";
import { expect, onTestFinished, test } from "vitest";
import { dataModel } from "../../example/generated/sluice/index.js";
import { seed, seedIds } from "../../prisma/seed.js";
import { formatFindings } from "../../src/cli/findings.js";
import { checkDatabase } from "../../src/pipeline/check.js";
import { createLog, exampleApp } from "../support/apps.js";
import { createDatabase } from "../support/database.js";
import { root, sluice } from "../support/processes.js";

const database = await createDatabase("example");
const { app, prisma } = await exampleApp(database);
await seed(prisma);

/** Changes the database until the test ends. */
async function during(change, undo) {
  await database.query(change);
  onTestFinished(() => database.query(undo));
}

const findings = async () => formatFindings(await checkDatabase(app));
const command = () => sluice("check", root, { DATABASE_URL: database.directUrl }).ended;

test("the command exits with 0 if all is well, and with 1 on a finding", async () => {
  expect(await command()).toEqual({
    status: 0,
    stdout: "The definitions match the database.\n",
    stderr: "",
  });
  await during(
    'ALTER TABLE "Quota" RENAME count TO used',
    'ALTER TABLE "Quota" RENAME used TO count',
  );
  expect(await command()).toEqual({
    status: 1,
    stdout: `Quota: its table "Quota" lacks "count".\n  Fix: Apply the Prisma migrations.\n\nFound 1 problem.\n`,
    stderr: "",
  });
});

test("a missing table that an invariant reads is one finding", async () => {
  await during('ALTER TABLE "Sprint" RENAME TO gone', 'ALTER TABLE gone RENAME TO "Sprint"');
  expect(await findings()).toMatch(/^Sprint: there is no table "Sprint"[^]*Found 1 problem/);
});

test("finds a mapped constraint that does not exist, which start-up warns of", async () => {
  const { resource, createApp } = defineSluice(dataModel);
  const constraints = { Subscriber_emial_key: defineError("Taken", { message: "Taken" }) };
  const subscriber = resource("Subscriber", { expose: ["id"], policy: anyone, constraints });
  const logger = createLog();
  const misspelt = createApp({ prisma, resources: { subscriber }, logger });
  const problem = /"Subscriber_emial_key".*The table has: .*Subscriber_email_key/s;
  expect(formatFindings(await checkDatabase(misspelt))).toMatch(problem);
  await misspelt.$ready();
  expect(logger.lines).toHaveLength(1);
  expect(Object.values(logger.lines[0]).join()).toMatch(problem);
});

test("finds an upsert with no unique index", async () => {
  await during(
    'DROP INDEX "Subscriber_email_key"',
    'CREATE UNIQUE INDEX "Subscriber_email_key" ON "Subscriber" (email)',
  );
  expect(await findings()).toMatch(/^Subscriber.register: no unique index on \(email\)/);
});

test.each([
  ['(name, "sprintId")', false],
  ['(lower(name), "sprintId")', false],
  ['(name) INCLUDE ("sprintId")', false],
  [`("sprintId") WHERE name = 'Review'`, false],
  ['("sprintId", name)', true],
])("an index on %s serves the invariant's foreign key: %s", async (index, serves) => {
  const replace = (by) =>
    `DROP INDEX "Activity_sprintId_idx"; CREATE INDEX "Activity_sprintId_idx" ON "Activity" ${by}`;
  await during(replace(index), replace('("sprintId")'));
  expect(await findings()).toMatch(
    serves ? /match the database/ : /Add @@index\(\[sprintId\]\) to Activity.\n\nFound 1 problem/,
  );
});

test("counts the rows that break an invariant, and names the first few", async () => {
  await during(
    `UPDATE "MachineType" SET "archivedAt" = now();
     INSERT INTO "Activity" (id, name, date, "sprintId")
     SELECT gen_random_uuid(), 'Late', '2031-01-01', '${seedIds.sprint}' FROM generate_series(1, 7)`,
    `UPDATE "MachineType" SET "archivedAt" = NULL; DELETE FROM "Activity" WHERE name = 'Late'`,
  );
  const text = await findings();
  expect(text).toContain(`Machine.typeIsActive: 1 row breaks it: ${seedIds.machine}\n`);
  expect(text).toMatch(/Activity.withinSprint: 7 rows break it: ([\da-f-]{36}, ){5}…\n/);
});
