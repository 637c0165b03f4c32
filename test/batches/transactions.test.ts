import { anyone, DefinitionError, Forbidden, t } from "sluice-graphql";
import { beforeEach, describe, expect, test } from "vitest";
import { awkward, club, connectAwkward, connectClub, createLog } from "../support/apps.js";
import { dataOf, verdict } from "../support/apps.js";
import { createGate } from "../support/barrier.js";
import { createDatabase } from "../support/database.js";

const database = await createDatabase("club");
const { prisma } = connectClub(database);
const odd = connectAwkward(await createDatabase("awkward")).prisma;
const heard = [];

const account = club.resource("Account", {
  expose: ["id"],
  policy: anyone,
  actions: (a) => {
    const adjust = a
      .update()
      .args({ by: t.int() })
      .set(({ row, args }) => ({ balance: row.balance.plus(args.by) }));
    return {
      quietly: adjust,
      adjust: adjust
        .dryRun()
        .afterTransaction(({ result }) => heard.push(verdict(result)))
        .afterCommit(({ record }) => heard.push(`${record.id} has ${record.balance}`)),
      clumsily: adjust.afterCommit(() => Promise.reject(new Error("no mail server"))),
    };
  },
});

const logger = createLog();
const app = club.createApp({ prisma, logger, resources: { account } });
const balances = async () =>
  (await prisma.account.findMany({ orderBy: { id: "asc" } })).map((a) => a.balance);
const by = (id, by) => ({ id, input: { by } });

beforeEach(async () => {
  heard.length = 0;
  await database.query(
    `DELETE FROM "Account"; INSERT INTO "Account" (id, name, balance) VALUES ('a', 'a', 5), ('b', 'b', 5)`,
  );
});

describe("app.$transaction", () => {
  const transfer = (from, to, amount, between = () => {}) =>
    app.$transaction(async ({ call }) => {
      await call(account).adjust(by(to, amount));
      await between();
      return call(account).adjust(by(from, -amount));
    });

  test("commits several actions, and only then runs their afterCommit hooks", async () => {
    const result = await transfer("a", "b", 2, () => expect(heard).toEqual([]));
    expect([verdict(result), await balances()]).toEqual(["ok", [3, 7]]);
    expect(heard).toEqual(["ok", "b has 7", "ok", "a has 3"]);
  });

  test("undoes all when it returns a failure", async () => {
    expect([verdict(await transfer("a", "b", 6)), await balances()]).toEqual([
      "ConstraintViolation",
      [5, 5],
    ]);
    expect(heard).toEqual(["RolledBack", "ConstraintViolation"]);
  });

  test("undoes all when it throws", async () => {
    expect(verdict(await transfer("a", "b", 1, () => Promise.reject(new Forbidden())))).toBe(
      "Forbidden",
    );
    await expect(transfer("a", "b", 1, () => Promise.reject(new Error("bug")))).rejects.toThrow(
      "bug",
    );
    expect(await balances()).toEqual([5, 5]);
  });

  test("goes on after a failure that it ignores, also among concurrent calls", async () => {
    const result = await app.$transaction(({ call }) =>
      Promise.all(
        [by("a", 1), by("a", -99), by("b", 1)].map((each) => call(account).quietly(each)),
      ),
    );
    expect(dataOf(result).map(verdict)).toEqual(["ok", "ConstraintViolation", "ok"]);
    expect(await balances()).toEqual([6, 6]);
  });

  test("runs afterCommit hooks once although a deadlock has it run twice", async () => {
    const gate = createGate(2);
    const both = Promise.all([transfer("a", "b", 1, gate.pass), transfer("b", "a", 2, gate.pass)]);
    await gate.reached;
    gate.open();
    expect([(await both).map(verdict), await balances()]).toEqual([
      ["ok", "ok"],
      [6, 4],
    ]);
    expect(heard.filter((line) => line.includes("has"))).toHaveLength(4);
  });
});

describe("in a transaction that the caller has open", () => {
  test("an action joins it, and a failed one leaves it usable and as it was set", async () => {
    await prisma.$transaction(async (tx) => {
      await tx.$executeRaw`SET LOCAL lock_timeout = '77s'`;
      const results = await Promise.all(
        [by("a", -99), by("b", 1)].map((each) => app.account.quietly(each, { tx })),
      );
      expect(results.map(verdict)).toEqual(["ConstraintViolation", "ok"]);
      expect(await balances()).toEqual([5, 5]);
      expect(await tx.$queryRaw`SELECT current_setting('lock_timeout') AS it`).toEqual([
        { it: "77s" },
      ]);
    });
    expect(await balances()).toEqual([5, 6]);
  });

  test("hooks that wait for the commit are handed to the caller", async () => {
    const effects = [];
    await prisma.$transaction((tx) =>
      app.account.adjust(by("a", 1), { tx, afterCommit: (run) => effects.push(run) }),
    );
    expect(heard).toEqual([]);
    for (const run of effects) await run();
    expect(heard).toEqual(["ok", "a has 6"]);
  });

  test("an action with such hooks is refused if nobody takes them", async () => {
    await prisma.$transaction((tx) =>
      expect(app.account.adjust(by("a", 1), { tx })).rejects.toThrow("Pass afterCommit"),
    );
    expect(await balances()).toEqual([5, 5]);
  });

  test("the main client is not taken for a transaction", async () => {
    await expect(app.account.quietly(by("a", 1), { tx: prisma })).rejects.toThrow(
      "got the main client",
    );
  });
});

test("a failing afterCommit hook is logged, and the success stands", async () => {
  expect([verdict(await app.account.clumsily(by("a", 1))), await balances()]).toEqual([
    "ok",
    [6, 5],
  ]);
  expect(logger.lines).toMatchObject([
    { message: "afterCommit failed", action: "Account.clumsily" },
  ]);
});

describe("a dry run", () => {
  const dryRun = { dryRun: true };

  test("gives the real answer, and has no effect", async () => {
    expect(dataOf(await app.account.adjust(by("a", 2), dryRun)).balance).toBe(7);
    expect(verdict(await app.account.adjust(by("a", -9), dryRun))).toBe("ConstraintViolation");
    const many = await app.account.adjust.many([by("a", 1), by("a", 1)], dryRun);
    expect(many.map(({ data }) => data.balance)).toEqual([6, 7]);
    expect(await balances()).toEqual([5, 5]);
    expect(heard.filter((line) => line.includes("has"))).toEqual([]);
  });

  test("meets the constraints that would wait for the commit", async () => {
    const book = awkward.resource("Book", {
      expose: ["id"],
      policy: anyone,
      actions: (a) => ({ add: a.create().accept("shelfId", "slot").dryRun() }),
    });
    const { add } = awkward.createApp({ prisma: odd, resources: { book } }).book;
    expect(verdict(await add({ input: { shelfId: 0, slot: 1 } }, dryRun))).toBe("InvalidReference");
  });

  test("must be declared", async () => {
    await expect(app.account.quietly(by("a", 1), dryRun)).rejects.toThrow(DefinitionError);
    expect(await balances()).toEqual([5, 5]);
  });
});
