import { expect, test } from "vitest";
import { runtimeOf } from "../../src/pipeline/app.js";
import { findPlan, formatExplanation } from "../../src/cli/explanation.js";
import { explainPlan } from "../../src/pipeline/explain.js";
import { seed, seedIds } from "../../prisma/seed.js";
import { dataOf, exampleApp } from "../support/apps.js";
import { createDatabase } from "../support/database.js";
import { root, sluice } from "../support/processes.js";

const database = await createDatabase("example");
const { app, prisma, statements } = await exampleApp(database);
await seed(prisma);
const planOf = (name) => findPlan(runtimeOf(app).plans, name);

test("the command needs no database", async () => {
  const { status, stdout, stderr } = await sluice("explain consumeQuota", root).ended;
  expect({ status, stderr }).toEqual({ status: 0, stderr: "" });
  expect(stdout).toMatch(/^Quota.consume \(update\): consumeQuota\nRuns as one statement/);
  expect(stdout).toMatch(/\nLocks\n {2}FOR NO KEY UPDATE on the Quota\n\nErrors\n/);
  expect(stdout).toMatch(/-- refusal '\d' is QuotaExceeded\n[^]*UPDATE "Quota"/);
});

test("finds an action by any of its names, and suggests one for a typo", () => {
  expect(planOf("syncListings")).toBe(planOf("Listing.sync"));
  expect(() => planOf("consumeQouta")).toThrow("Did you mean consumeQuota?");
  expect(() => planOf("Quota.consum")).toThrow("Did you mean Quota.consume?");
});

test("lists steps in the order in which they act", () => {
  expect(explainPlan(planOf("registerSubscriber")).steps.inside).toEqual([
    "write",
    "afterAction",
    "check invariants",
  ]);
  expect(explainPlan(planOf("updateSprint")).steps.inside).toEqual([
    "write",
    "write nested children",
    "check invariants",
  ]);
});

test.each([
  ["issueInvoice", ['Advisory lock "invoice-series" for each series']],
  ["createActivity", ["FOR SHARE on Sprint, by way of Activity.sprint"]],
  [
    "moveColumn",
    ["Advisory lock on the ordered list for each boardId", "FOR NO KEY UPDATE on the Column"],
  ],
  [
    "updateActivity",
    [
      "FOR NO KEY UPDATE on the Activity",
      "FOR SHARE on Sprint, by way of Activity.sprint, after the write",
    ],
  ],
])("lists the locks of %s", (name, locks) => {
  expect(explainPlan(planOf(name)).locks).toEqual(locks);
});

test("names the invariant of another resource that an action could break", () => {
  expect(formatExplanation(planOf("archiveMachineType"))).toContain(
    "Invariants\n  Machine.typeIsActive\n",
  );
});

test.each([
  ["moveColumn", () => app.column.move({ id: seedIds.column, input: { position: 3 } })],
  [
    "unarchiveMachine",
    async () => {
      await prisma.machine.updateMany({ data: { archivedAt: new Date() } });
      return app.machine.unarchive({ id: seedIds.machine });
    },
  ],
  ["consumeQuota", () => app.quota.consume({ id: seedIds.quota, input: { size: 1 } })],
])("shows the very statements that %s sends, in their order", async (name, call) => {
  statements.length = 0;
  dataOf(await call());
  const shown = explainPlan(planOf(name)).statements.map(({ sql }) => sql);
  expect(shown).not.toEqual([]);
  expect(statements.filter((sql) => sql.includes("AS stored"))).toEqual(shown);
});

test("every action of the example has SQL that PostgreSQL accepts", async () => {
  const all = runtimeOf(app).plans.flatMap((plan) => explainPlan(plan).statements);
  for (const { sql } of all) {
    expect(await database.query(`PREPARE shown AS ${sql}; DEALLOCATE shown`)).toEqual([]);
  }
});
