import { defineError, error, invalid, t } from "sluice-graphql";
import { describe, expect, test } from "vitest";
import { dataOf, tally, verdict } from "../support/apps.js";
import { createGate } from "../support/barrier.js";
import { failureOf, issuesOf, openFixture, paths } from "./support.js";

const { database, prisma, action, resource, appOf, statements } = await openFixture("awkward");
const Stale = defineError("Stale", { fields: { stored: t.int() }, message: "Stale" });
const rival = await database.connect();

let keys = 0;
const newKey = () => `key ${++keys}`;

/** Starts the call while a rival's statement is uncommitted, and ends that once the call waits. */
async function against(statement, call, ending = "COMMIT") {
  await rival.query(`BEGIN; ${statement}`);
  const result = call();
  await database.waitUntilBlocked();
  await rival.query(ending);
  return result;
}

const insertWatched = (key, value) =>
  `INSERT INTO "Watched" (key, value, "updatedAt") VALUES ('${key}', ${value}, '2000-01-01')`;

describe.each(paths)("in %s", (_, path) => {
  const upsert = (model, options, define) => action(model, (a) => path(define(a.upsert(options))));
  const watched = (options = {}, define = (it) => it) => {
    const run = upsert("Watched", { on: "key", ...options }, (it) =>
      define(it.accept("key", "value")),
    );
    return (key, value) => run({ input: { key, value } });
  };

  test("an update keeps the id, createdAt and what is left out, and moves updatedAt", async () => {
    const [store, key] = [watched(), newKey()];
    await database.query(insertWatched(key, 5));
    const before = await prisma.watched.findUnique({ where: { key } });

    expect(await store(key, undefined)).toEqual({ ok: true, outcome: "unchanged", data: before });
    const { outcome, data } = await store(key, 0);
    expect(outcome).toBe("updated");
    expect(data).toEqual({ ...before, value: 0, updatedAt: data.updatedAt });
    expect(data.updatedAt > before.updatedAt).toBe(true);
    // Nor have the two spent a value of the sequence.
    expect(await store(newKey())).toMatchObject({ data: { id: before.id + 1, value: 0 } });
  });

  test("an updatedAt that it accepts moves on a real update, unless it is given", async () => {
    const run = upsert("Watched", { on: "key" }, (it) => it.accept("key", "value", "updatedAt"));
    const [key, updatedAt] = [newKey(), new Date(0)];
    const store = (input) => run({ input: { key, ...input } });
    await store({});
    expect(await store({ updatedAt })).toMatchObject({ outcome: "updated", data: { updatedAt } });
    expect(await store({})).toMatchObject({ outcome: "unchanged", data: { updatedAt } });
    expect(dataOf(await store({ value: 1 })).updatedAt > updatedAt).toBe(true);
  });

  test.each([
    ["the same values", watched(), 5],
    ["no fields to update", watched({ update: [] }), 6],
    ["a failed condition", watched({}, (it) => it.onlyIf(({ row }) => row.value.lt(0))), 6],
  ])("with %s there is no write, trigger or new row version", async (_, store, value) => {
    const key = newKey();
    const { data } = await store(key, 5);
    const version = () => database.query(`SELECT ctid, xmin FROM "Watched" WHERE id = ${data.id}`);
    const before = await version();
    expect(await store(key, value)).toEqual({ ok: true, outcome: "unchanged", data });
    expect(await version()).toEqual(before);
    expect(await prisma.watchedLog.count({ where: { watchedId: data.id } })).toBe(0);
  });

  test("only the chosen fields are updated, and null is a value", async () => {
    const store = upsert("Scalars", { on: "id", update: ["int"] }, (it) =>
      it.accept("id", "int", "string"),
    );
    const id = ++keys;
    await store({ input: { id, int: 1, string: "first" } });
    const result = await store({ input: { id, int: null, string: "second" } });
    expect(result).toMatchObject({ outcome: "updated", data: { int: null, string: "first" } });
  });

  const add = watched({}, (it) =>
    it
      .onConflict(({ row, incoming }) => ({ value: row.value.plus(incoming.value) }))
      .ensure(({ next }) => next.value.lte(100), invalid("value", "is too much")),
  );

  test("ensure() judges the row that is inserted, or the one that is updated", async () => {
    const key = newKey();
    expect(issuesOf(await add(key, 101))).toEqual(["value: invalid"]);
    expect(verdict(await add(key, 60))).toBe("created");
    expect(issuesOf(await add(key, 41))).toEqual(["value: invalid"]);
    expect(dataOf(await add(key, 40)).value).toBe(100);
  });

  describe("against a rival", () => {
    const newer = watched({}, (it) =>
      it.onlyIf(
        ({ row, incoming }) => row.value.lt(incoming.value),
        ({ row }) => error(Stale, { stored: row.value }),
      ),
    );

    test("whose insert commits, it updates that row", async () => {
      const key = newKey();
      const result = await against(insertWatched(key, 5), () => add(key, 1));
      expect(result).toMatchObject({ outcome: "updated", data: { value: 6 } });
    });

    test("whose insert commits, it answers with that row if it updates nothing", async () => {
      const key = newKey();
      const result = await against(insertWatched(key, 5), () => watched({ update: [] })(key, 1));
      expect(result).toMatchObject({ outcome: "unchanged", data: { value: 5 } });
    });

    test("whose insert is rolled back, it creates", async () => {
      const key = newKey();
      const result = await against(insertWatched(key, 5), () => add(key, 1), "ROLLBACK");
      expect(result).toMatchObject({ outcome: "created", data: { value: 1 } });
    });

    test("who deletes the row, it creates", async () => {
      const key = newKey();
      await add(key, 5);
      const result = await against(`DELETE FROM "Watched" WHERE key = '${key}'`, () => add(key, 1));
      expect(result).toMatchObject({ outcome: "created", data: { value: 1 } });
    });

    test("who updates the row, its condition sees the rival's value", async () => {
      const key = newKey();
      await newer(key, 1);
      const update = `UPDATE "Watched" SET value = 9 WHERE key = '${key}'`;
      const result = await against(update, () => newer(key, 5));
      expect(failureOf(result)).toEqual({ name: "Stale", stored: 9 });
    });
  });

  test("a partitioned table tells the three outcomes apart, also in a race", async () => {
    const run = upsert("Reading", { on: ["region", "sensor"] }, (it) =>
      it.accept("region", "sensor", "value"),
    );
    const sensor = ++keys;
    const store = (region, value) => run({ input: { region, sensor, value } });
    const results = [await store("eu", 1), await store("eu", 2), await store("eu", 2)];
    expect(results.map(verdict)).toEqual(["created", "updated", "unchanged"]);
    const insert = `INSERT INTO "Reading" VALUES ('us', ${sensor}, 1)`;
    expect(verdict(await against(insert, () => store("us", 2)))).toBe("updated");
  });

  test("a partial index conflicts only within its predicate", async () => {
    const run = upsert("Member", { on: "email" }, (it) => it.accept("email", "name", "deletedAt"));
    const email = newKey();
    const store = (input) => run({ input: { email, ...input } });
    const deleted = await store({ deletedAt: new Date(0) });
    const insert = `INSERT INTO "Member" (email) VALUES ('${email}')`;
    const live = await against(insert, () => store({ name: "Ann" }));
    const another = await store({ deletedAt: new Date(0) });
    expect([deleted, live, another].map(verdict)).toEqual(["created", "updated", "created"]);
    const names = await prisma.member.findMany({ where: { email }, orderBy: { id: "asc" } });
    expect(names.map(({ name }) => name)).toEqual([null, "Ann", null]);
  });

  test("NULLs in the key are equal if the index says so", async () => {
    const store = upsert("StrictKey", { on: ["name", "scope"] }, (it) =>
      it.accept("name", "scope", "value"),
    );
    const name = newKey();
    const insert = `INSERT INTO "StrictKey" (name) VALUES ('${name}')`;
    expect(verdict(await against(insert, () => store({ input: { name, value: 1 } })))).toBe(
      "updated",
    );
    expect(verdict(await store({ input: { name, scope: null, value: 1 } }))).toBe("unchanged");
    expect(verdict(await store({ input: { name, scope: "" } }))).toBe("created");
  });

  test("a key is matched as its index matches it", async () => {
    const store = upsert("Handle", { on: "name" }, (it) => it.accept("name", "value"));
    const name = newKey();
    await store({ input: { name } });
    const result = await store({ input: { name: name.toUpperCase(), value: 1 } });
    expect(result).toMatchObject({ outcome: "updated", data: { name, value: 1 } });
  });

  test("a duplicate in another unique index is AlreadyExists, on insert and on update", async () => {
    const store = upsert("Renamed", { on: "code" }, (it) => it.accept("code", "serial"));
    const [serial, code] = [newKey(), newKey()];
    const taken = { name: "AlreadyExists", fields: ["serial"] };
    await store({ input: { code: newKey(), serial } });
    expect(failureOf(await store({ input: { code, serial } }))).toEqual(taken);
    await store({ input: { code } });
    expect(failureOf(await store({ input: { code, serial } }))).toEqual(taken);
  });
});

describe("a rival's insert between the look for a conflict and the key's index", async () => {
  // Indexes are filled in the order of their creation, so this one can stop an insert just there.
  await database.query(`
    CREATE FUNCTION pause(text) RETURNS text IMMUTABLE LANGUAGE plpgsql AS $$
      BEGIN PERFORM pg_advisory_xact_lock_shared(1); RETURN $1; END $$;
    CREATE INDEX ON "Renamed" (pause(code));
    DROP INDEX custom_code, "renamed by hand";
    CREATE UNIQUE INDEX custom_code ON "Renamed" (code);
    CREATE UNIQUE INDEX "renamed by hand" ON "Renamed" (serial)`);

  test.each(paths)("is no duplicate in a second index, in %s", async (_, path) => {
    const store = action("Renamed", (a) => path(a.upsert({ on: "code" })).accept("code", "serial"));
    const code = newKey();
    const result = await against(
      "SELECT pg_advisory_xact_lock(1)",
      () => store({ input: { code, serial: code } }),
      `INSERT INTO "Renamed" (code, serial) VALUES ('${code}', '${code}'); COMMIT`,
    );
    expect(verdict(result)).toBe("unchanged");
  });
});

test("hooks that ran for a new row run again if a rival inserts it first", async () => {
  const gate = createGate();
  const seen = [];
  const store = action("Watched", (a) =>
    a
      .upsert({ on: "key" })
      .accept("key")
      .beforeAction(async ({ row, set }) => {
        set("value", (row?.value ?? 0) + 1);
        await gate.pass();
      })
      .afterCommit(({ outcome, record }) => seen.push([outcome, record.value])),
  );
  const key = newKey();
  const result = store({ input: { key } });
  await gate.reached;
  await database.query(insertWatched(key, 5));
  gate.open();
  await result;
  expect(seen).toEqual([["updated", 6]]);
});

test("racing upserts all succeed, one creates, and an update is one statement", async () => {
  const add = action("Watched", (a) =>
    a
      .upsert({ on: "key" })
      .accept("key", "value")
      .onConflict(({ row }) => ({ value: row.value.plus(1) })),
  );
  const input = { key: newKey(), value: 1 };
  const results = await Promise.all(Array.from({ length: 30 }, () => add({ input })));
  expect(tally(results)).toEqual({ created: 1, updated: 29 });
  statements.length = 0;
  expect(dataOf(await add({ input })).value).toBe(31);
  expect(statements).toHaveLength(1);
});

describe("an upsert that could pile up duplicates", () => {
  const start = (model, define) => appOf({ it: resource(model, (a) => ({ store: define(a) })) });
  const loose = (a) => a.upsert({ on: ["name", "scope"] }).accept("name", "scope");

  test("is refused if its key may be NULL, unless it requires the field", async () => {
    await expect(start("LooseKey", loose).$ready()).rejects.toThrow(
      /LooseKey\.store: "scope" may be NULL.*Use \.require\("scope"\)/,
    );
    const app = start("LooseKey", (a) => loose(a).require("scope"));
    const result = await app.it.store({ input: { name: "a", scope: null } });
    expect(issuesOf(result)).toEqual(["scope: required"]);
  });

  test("is refused if its index is deferrable", async () => {
    const app = start("Book", (a) =>
      a.upsert({ on: ["shelfId", "slot"] }).accept("shelfId", "slot"),
    );
    await expect(app.$ready()).rejects.toThrow(/Book\.store: no unique index .* not deferrable/);
  });

  test("needs a key that the database would make up", async () => {
    const app = start("Scalars", (a) => a.upsert({ on: "id" }).accept("id"));
    expect(issuesOf(await app.it.store({}))).toEqual(["id: required"]);
  });
});
