import { defineError, error, t } from "sluice-graphql";
import { beforeEach, describe, expect, test } from "vitest";
import { dataOf, verdict } from "../support/apps.js";
import { failureOf, issuesOf, openFixture, paths } from "./support.js";

const { database, prisma, action, appOf, statements } = await openFixture("awkward");
const Refused = defineError("Refused", { message: "Refused" });

beforeEach(() =>
  database.query(`
    TRUNCATE "Watched", "WatchedLog" RESTART IDENTITY;
    INSERT INTO "Watched" (key, value, "updatedAt") VALUES ('a', 5, '2000-01-01')`),
);
const stored = () => prisma.watched.findUnique({ where: { id: 1 } });

describe.each(paths)("in %s", (_, path) => {
  test("left out, null and the default's value are three things", async () => {
    const create = action("Defaults", (a) => path(a.create().accept("nullable", "serial")));
    const update = action("Defaults", (a) => path(a.update().accept("nullable", "int")));
    const inputs = [{}, { nullable: undefined }, { nullable: null }, { nullable: "something" }];
    const outcomes = [];
    for (const input of inputs) {
      const { id } = await prisma.defaults.create({ data: { nullable: "stored" } });
      const results = [await create({ input }), await update({ id, input })];
      outcomes.push(results.map((result) => dataOf(result).nullable));
    }
    expect(outcomes).toEqual([
      ["something", "stored"],
      ["something", "stored"],
      [null, null],
      ["something", "something"],
    ]);
  });

  test("a default of the database's applies only if the field is left out", async () => {
    const create = action("Defaults", (a) => path(a.create().accept("serial")));
    expect(dataOf(await create({ input: { serial: -1 } })).serial).toBe(-1);
    expect(dataOf(await create({})).serial).toBeGreaterThan(0);
    expect(issuesOf(await create({ input: { serial: null } }))).toEqual(["serial: required"]);
  });

  test("a row is found by any unique key", async () => {
    const update = action("Watched", (a) => path(a.update({ by: "key" }).accept("key")));
    expect(dataOf(await update({ key: "a", input: { key: "b" } }))).toMatchObject({
      id: 1,
      key: "b",
    });
    expect(verdict(await update({ key: "a", input: {} }))).toBe("NotFound");

    const destroy = action("LooseKey", (a) => path(a.destroy({ by: ["scope", "name"] })));
    const row = await prisma.looseKey.create({ data: { name: "n", scope: "s" } });
    expect(issuesOf(await destroy({ name: "n", scope: null }))).toEqual(["scope: required"]);
    expect(dataOf(await destroy({ name: "n", scope: "s" }))).toEqual(row);
    expect(verdict(await destroy({ name: "n", scope: "s" }))).toBe("NotFound");
  });

  test("a transition may start from one state", async () => {
    const rename = action("Watched", (a) =>
      path(a.update()).transition("key", { from: "a", to: "b" }),
    );
    expect(dataOf(await rename({ id: 1 })).key).toBe("b");
    expect(failureOf(await rename({ id: 1 }))).toEqual({
      name: "InvalidTransition",
      from: "b",
      to: "b",
    });
  });

  test("an update may move its row to another partition", async () => {
    await database.query(`TRUNCATE "Reading"; INSERT INTO "Reading" VALUES ('eu', 1, 1)`);
    const move = action("Reading", (a) => path(a.update().accept("region")));
    const moved = dataOf(await move({ region: "eu", sensor: 1, input: { region: "us" } }));
    expect(await prisma.reading.findMany()).toEqual([{ ...moved, region: "us" }]);
  });

  test("an update that is given nothing writes nothing, but is still guarded", async () => {
    const define = (least) => (a) =>
      path(a.update().accept("value")).ensure(({ row }) => row.value.gte(least), error(Refused));
    const before = await stored();
    expect(dataOf(await action("Watched", define(0))({ id: 1 }))).toEqual(before);
    expect(verdict(await action("Watched", define(9))({ id: 1 }))).toBe("Refused");
    expect(await prisma.watchedLog.count()).toBe(0);

    const { updatedAt } = dataOf(
      await action("Watched", define(0))({ id: 1, input: { value: 5 } }),
    );
    expect(updatedAt > before.updatedAt).toBe(true);
  });

  test("a guard sees what a rival has written while the call waited", async () => {
    const take = action("Watched", (a) =>
      path(a.update())
        .set(({ row }) => ({ value: row.value.minus(1) }))
        .ensure(({ next }) => next.value.gte(0), error(Refused)),
    );
    const rival = await database.connect();
    await rival.query(`BEGIN; UPDATE "Watched" SET value = 0`);
    const result = take({ id: 1 });
    await database.waitUntilBlocked();
    await rival.query("COMMIT");
    expect(verdict(await result)).toBe("Refused");
  });

  test("a destroy of a row that a rival has just destroyed is NotFound", async () => {
    const rival = await database.connect();
    await rival.query(`BEGIN; DELETE FROM "Watched"`);
    const result = action("Watched", (a) => path(a.destroy()))({ id: 1 });
    await database.waitUntilBlocked();
    await rival.query("COMMIT");
    expect(verdict(await result)).toBe("NotFound");
  });
});

test("the two paths differ only in what they send", async () => {
  const sent = [];
  for (const [, path] of paths) {
    const update = action("Watched", (a) => path(a.update().accept("value")));
    await update({ id: 1 });
    statements.length = 0;
    await update({ id: 1, input: { value: 6 } });
    sent.push([statements.length === 1, statements.includes("COMMIT")]);
  }
  expect(sent).toEqual([
    [true, false],
    [false, true],
  ]);
});

describe("a generic action", () => {
  const Total = t.object("Total", { sum: t.bigInt(), keys: t.list(t.string()) });
  const generic = (code, returns = Total) =>
    action("Watched", (a) =>
      a
        .generic()
        .args({ by: t.int().default(1) })
        .returns(returns)
        .errors(Refused)
        .run(async ({ tx, args }) =>
          code(
            await tx.watched.update({ where: { id: 1 }, data: { value: { increment: args.by } } }),
          ),
        ),
    );

  test("takes arguments, and gives a value of its declared type", async () => {
    const total = generic(({ value, key }) => ({ sum: value, keys: [key], undeclared: 1 }));
    expect(await total({})).toEqual({ ok: true, data: { sum: 6n, keys: ["a"] } });
    expect(issuesOf(await total({ input: { by: "1" } }))).toEqual(["by: invalid_type"]);
  });

  test("with no declared type gives true", async () => {
    const ping = action("Watched", (a) => a.generic().run(() => "ignored"));
    expect(await ping()).toEqual({ ok: true, data: true });
  });

  test("is undone by an error, or by a value of another type", async () => {
    expect(verdict(await generic(() => new Refused())({}))).toBe("Refused");
    await expect(generic(() => ({ sum: "many", keys: [] }))({})).rejects.toThrow(
      "Watched.run: its value sum must be an integer.",
    );
    expect((await stored()).value).toBe(5);
  });

  test("is undone by an issue that its code adds", async () => {
    const run = action("Watched", (a) =>
      a
        .generic()
        .args({ by: t.int() })
        .run(async ({ tx, addIssue }) => {
          await tx.watched.deleteMany();
          addIssue("by", "is no good");
        }),
    );
    expect(issuesOf(await run({ input: { by: 1 } }))).toEqual(["by: invalid"]);
    expect(await prisma.watched.count()).toBe(1);
  });
});

describe("a manual action", () => {
  const rename = action("Watched", (a) =>
    a
      .update()
      .accept("key")
      .ensure(({ next }) => next.key.ne("root"), error(Refused))
      .manual(({ tx, row, changes }) =>
        tx.watched.update({ where: { id: row.id }, data: { ...changes, value: row.value * 2 } }),
      ),
  );

  test("replaces the write", async () => {
    const renamed = dataOf(await rename({ id: 1, input: { key: "b" } }));
    expect(renamed).toMatchObject({ key: "b", value: 10 });
    expect(await stored()).toEqual(renamed);
  });

  test("keeps the casting, the look-up, the guards and the error mapping", async () => {
    await prisma.watched.create({ data: { key: "taken" } });
    const to = (key, id = 1) => rename({ id, input: { key } });
    expect(issuesOf(await to("\0"))).toEqual(["key: invalid_character"]);
    expect(verdict(await to("b", 9))).toBe("NotFound");
    expect(verdict(await to("root"))).toBe("Refused");
    expect(failureOf(await to("taken"))).toEqual({ name: "AlreadyExists", fields: ["key"] });
    expect((await stored()).value).toBe(5);
  });

  test("can be a create, an upsert or a destroy", async () => {
    const create = action("Watched", (a) =>
      a.create().manual(({ tx }) => tx.watched.create({ data: { key: "made" } })),
    );
    const upsert = action("Watched", (a) =>
      a
        .upsert({ on: "key" })
        .accept("key")
        .manual(({ tx, changes: { key }, row }) => row ?? tx.watched.create({ data: { key } })),
    );
    const destroy = action("Watched", (a) =>
      a.destroy().manual(({ tx, row }) => tx.watched.delete({ where: { id: row.id } })),
    );
    expect(dataOf(await create()).key).toBe("made");
    expect(verdict(await upsert({ input: { key: "made" } }))).toBe("unchanged");
    expect(verdict(await upsert({ input: { key: "new" } }))).toBe("created");
    expect(dataOf(await destroy({ id: 1 })).key).toBe("a");
    expect(await prisma.watched.count()).toBe(2);
  });

  test("must return its record", async () => {
    const forgetful = action("Watched", (a) =>
      a.update().manual(async ({ tx }) => void (await tx.watched.deleteMany())),
    );
    await expect(forgetful({ id: 1 })).rejects.toThrow("must return the record that it wrote");
    expect(await prisma.watched.count()).toBe(1);
  });
});

test("a misplaced parameter or option is refused, and nothing is written", async () => {
  const update = action("Watched", (a) => a.update().accept("value").dryRun().idempotent());
  const params = { id: 1, input: { value: 6 } };
  const where = { filter: ({ row }) => row.id.eq(1), maxRows: 1, input: params.input };
  expect(issuesOf(await update({ ...params, dryRun: true }))).toEqual(["dryRun: unknown"]);
  expect(issuesOf(await update({ id: 1, value: 6 }))).toEqual(["value: unknown"]);
  expect(issuesOf((await update.many([{ ...params, dryRun: true }]))[0])).toEqual([
    "dryRun: unknown",
  ]);
  expect(issuesOf(await update.where({ ...where, dryRun: true }))).toEqual(["dryRun: unknown"]);

  const options = { idempotencyKey: "once" };
  for (const call of [
    () => update(params, options),
    () => update.many([params], options),
    () => update.where(where, options),
  ]) {
    await expect(call()).rejects.toThrow('"idempotencyKey" is not an option here');
  }
  await expect(appOf({}).$transaction(async () => 1, { dryRun: true })).rejects.toThrow('"dryRun"');
  expect((await stored()).value).toBe(5);
});

test("an error keeps its message as JSON", () => {
  const Short = defineError("TooShort", { fields: { by: t.int() }, message: "Too short" });
  expect(JSON.parse(JSON.stringify(new Short({ by: 2 })))).toEqual({
    name: "TooShort",
    code: "TOO_SHORT",
    message: "Too short",
    by: 2,
  });
});
