import { isScalarType } from "graphql";
import { createSchema } from "graphql-yoga";
import pg from "pg";
import { expect, test } from "vitest";
import { createGate } from "./barrier.js";
import { createDatabase } from "./database.js";

const [example, club, otherClub] = await Promise.all(
  ["example", "club", "club"].map(createDatabase),
);

test("each database has its schema and rows of its own", async () => {
  await club.query(`INSERT INTO "Tag" VALUES ($1, $2)`, ["1", "news"]);
  expect(await club.query(`SELECT name FROM "Tag"`)).toEqual([{ name: "news" }]);
  expect(await otherClub.query(`SELECT name FROM "Tag"`)).toEqual([]);
  expect(await example.query(`SELECT name FROM "Quota"`)).toEqual([]);
});

test("the app's URL leads to the same database, through a pooler if one was asked for", async () => {
  const client = new pg.Client(club.url);
  await client.connect();
  const { rows } = await client.query(
    "SELECT current_database() AS name, inet_server_port() AS port",
  );
  await client.end();
  expect(rows[0].name).toBe(club.name);
  expect(rows[0].port !== client.port).toBe(process.env.TEST_PGBOUNCER === "1");
});

test("waitUntilBlocked waits for that many connections to queue for a lock", async () => {
  const holder = await club.connect();
  await holder.query(`BEGIN; LOCK "Team"`);
  const readers = [1, 2].map(() => club.query(`SELECT FROM "Team"`));
  await club.waitUntilBlocked(2);
  const { rows } = await holder.query(
    `SELECT FROM pg_locks WHERE relation = '"Team"'::regclass AND NOT granted
       AND database = (SELECT oid FROM pg_database WHERE datname = current_database())`,
  );
  expect(rows).toHaveLength(2);
  await holder.query("COMMIT");
  await Promise.all(readers);
});

test("a gate holds its callers until it opens", async () => {
  const gate = createGate(2);
  const passed = [];
  const callers = ["a", "b"].map((name) => gate.pass().then(() => passed.push(name)));
  await gate.reached;
  expect(passed).toEqual([]);
  gate.open();
  await Promise.all(callers);
  expect(passed).toEqual(["a", "b"]);
});

test("tests and dependencies share one copy of graphql", () => {
  const schema = createSchema({ typeDefs: "scalar Day type Query { today: Day }" });
  expect(isScalarType(schema.getType("Day"))).toBe(true);
});
