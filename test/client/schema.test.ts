import { readFileSync } from "node:fs";
import { buildSchema, findBreakingChanges } from "graphql";
import { expect, test } from "vitest";
import { root, sluice } from "../support/processes.js";

const committed = readFileSync(`${root}example/schema.graphql`, "utf8");

test("example/schema.graphql is what `sluice schema` prints; `npm run codegen` renews it", async () => {
  const { status, stdout, stderr } = await sluice("schema", root).ended;
  expect({ status, stderr }).toEqual({ status: 0, stderr: "" });
  expect(committed).toBe(stdout);
});

test("the schema breaks no client that was written against the contract", () => {
  const contract = readFileSync(`${root}test/fixtures/example-contract.graphql`, "utf8");
  expect(findBreakingChanges(buildSchema(contract), buildSchema(committed))).toEqual([]);
});
