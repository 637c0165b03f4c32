import { DefinitionError, defineError, error, InvalidInput, invalid, t } from "sluice-graphql";
import { beforeEach, describe, expect, test } from "vitest";
import { dataOf, verdict } from "../support/apps.js";
import { createGate } from "../support/barrier.js";
import { failureOf, issuesOf, openFixture } from "./support.js";

const { database, prisma, action, resource, appOf, log } = await openFixture("awkward");
const Refused = defineError("Refused", { fields: { by: t.int().optional() }, message: "Refused" });

beforeEach(() =>
  database.query(`
    TRUNCATE "Watched", "WatchedLog" RESTART IDENTITY;
    INSERT INTO "Watched" (key, value, "updatedAt") VALUES ('a', 5, now())`),
);
const storedValue = async () => (await prisma.watched.findUnique({ where: { id: 1 } })).value;

/** Sets the value of the one row to 6, through an update that `define` completes. */
const update = (define, options?) =>
  action(
    "Watched",
    (a) => define(a.update().accept("value").errors(Refused)),
    options,
  )({
    id: 1,
    input: { value: 6 },
  });

const BEFORE = ["change", "validate", "beforeTransaction", "check", "beforeAction"];
const AFTER = ["afterAction", "afterTransaction", "afterCommit"];

describe("order", () => {
  /** Declares every hook, in the reverse of the order in which they run. */
  const noting = (seen: string[], mark: string) => (builder) => {
    const around = (name) => async (_, next) => {
      seen.push(`${name}${mark} {`);
      const result = await next();
      seen.push(`} ${name}${mark}`);
      return result;
    };
    const hooks = [...BEFORE, ...AFTER].toReversed();
    return hooks
      .reduce((it, hook) => it[hook](() => seen.push(hook + mark)), builder)
      .aroundAction(around("aroundAction"))
      .use(around("use"));
  };

  test("goes by phase, then the resource's before the action's, then as declared", async () => {
    const seen = [];
    await update(noting(seen, "2"), { everyAction: noting(seen, "1") });
    const both = (name) => [`${name}1`, `${name}2`];
    expect(seen).toEqual([
      ...["validate1", "change1", "validate2", "change2", "use1 {", "use2 {"],
      ...["beforeTransaction", "check"].flatMap(both),
      ...["aroundAction1 {", "aroundAction2 {", ...["beforeAction", "afterAction"].flatMap(both)],
      ...["} aroundAction2", "} aroundAction1"],
      ...["afterTransaction", "afterCommit"].flatMap(both),
      ...["} use2", "} use1"],
    ]);
  });

  test("is the same for every kind, and for an update that changes nothing", async () => {
    const kinds = [
      [(a) => a.create().set({ key: "b" }), {}],
      [(a) => a.update(), { id: 1 }],
      [(a) => a.upsert({ on: "key" }).set({ key: "a" }), {}],
      [(a) => a.destroy(), { id: 1 }],
      [(a) => a.generic().run(() => {}), {}],
    ];
    const orders = [];
    for (const [start, params] of kinds) {
      const seen = [];
      dataOf(await action("Watched", (a) => noting(seen, "")(start(a)))(params));
      orders.push(seen);
    }
    expect(orders[0]).toHaveLength(12);
    expect(orders).toEqual(kinds.map(() => orders[0]));
  });
});

test("hooks see the row, the changes and the record, and the write only once it is theirs", async () => {
  const seen = {};
  await update((it) =>
    it
      .beforeAction(({ row, changes }) => (seen.before = [row.value, { ...changes }]))
      .afterAction(async ({ row, record }) => {
        seen.after = [row.value, record.value, await storedValue()];
      })
      .afterCommit(async ({ record }) => (seen.commit = [record.value, await storedValue()])),
  );
  expect(seen).toEqual({ before: [5, { value: 6 }], after: [5, 6, 5], commit: [6, 6] });
});

describe("set", () => {
  test.each(["change", "beforeTransaction", "beforeAction"])("works in %s", async (hook) => {
    const doubled = await update((it) =>
      it[hook](({ get, set }) => set("value", get("value") * 2)),
    );
    expect(dataOf(doubled).value).toBe(12);
    const unfit = await update((it) => it[hook](({ set }) => set("value", 2 ** 31)));
    expect(issuesOf(unfit)).toEqual(["value: out_of_range"]);
  });

  test.each(["use", "aroundAction"])("works in %s", async (hook) => {
    const result = await update((it) => it[hook](({ set }, next) => (set("key", "b"), next())));
    expect(dataOf(result)).toMatchObject({ key: "b", value: 6 });
  });

  test("with undefined takes a change back", async () => {
    expect(
      dataOf(await update((it) => it.change(({ set }) => set("value", undefined)))).value,
    ).toBe(5);
  });

  test.each([["validate"], ["check"], ["afterAction"], ["change", { writes: ["value"] }]])(
    "is a mistake in %s, given %j",
    async (hook, options) => {
      const result = update((it) => it[hook](({ set }) => set("key", "b"), options));
      await expect(result).rejects.toThrow('Watched.run: this step may not set "key"');
    },
  );

  test("must give a required field that it is relied on for", async () => {
    const create = action("Watched", (a) => a.create().change(() => {}));
    expect(failureOf(await create())).toEqual({ name: "ConstraintViolation", fields: [] });
  });
});

describe.each([...BEFORE, "afterAction"])("a failure in %s writes nothing", (hook) => {
  const refused = { name: "Refused", by: 1 };
  const issues = [{ path: ["input", "value"], code: "invalid", message: "is bad" }];
  const bad = { name: "InvalidInput", issues };
  const failed = { ok: false, error: new Refused({ by: 1 }) };

  test.each([
    ["a returned error", () => new Refused({ by: 1 }), refused],
    ["a thrown error", () => Promise.reject(new Refused({ by: 1 })), refused],
    ["a returned error()", () => error(Refused, { by: 1 }), refused],
    ["a failed result", () => failed, refused],
    ["a failed result among others", () => [{ ok: true }, failed], refused],
    ["an issue", ({ addIssue }) => addIssue("value", "is bad"), bad],
    ["a returned invalid()", () => invalid("value", "is bad"), bad],
    ["a thrown InvalidInput", () => Promise.reject(new InvalidInput({ issues })), bad],
  ])("as %s", async (_, code, expected) => {
    expect(failureOf(await update((it) => it[hook](code)))).toEqual(expected);
    expect(await storedValue()).toBe(5);
  });

  test.each([
    ["an unexpected error", () => Promise.reject(new RangeError("oops")), "oops"],
    ["an error's class", () => Refused, "Say new Refused()"],
    ["an undeclared error", () => new (defineError("Odd", { message: "" }))(), "Add .errors(Odd)"],
  ])("and is thrown as %s", async (_, code, message) => {
    await expect(update((it) => it[hook](code))).rejects.toThrow(message);
    expect(await storedValue()).toBe(5);
  });
});

describe("a SQL error that a hook catches", () => {
  const duplicate = (tx) => tx.watched.create({ data: { key: "a" } });

  test.each(["check", "beforeAction", "afterAction"])("in %s is never a success", async (hook) => {
    const committed = [];
    const result = update((it) =>
      it[hook](({ tx }) => duplicate(tx).catch(() => {})).afterCommit(() => committed.push(1)),
    );
    await expect(result).rejects.toThrow("aborted by a SQL error that was caught");
    expect([await storedValue(), committed]).toEqual([5, []]);
  });

  test("is harmless under a savepoint", async () => {
    const recover = ({ tx }) => tx.$transaction(duplicate).catch(() => {});
    dataOf(await update((it) => it.afterAction(recover)));
    expect(await storedValue()).toBe(6);
  });
});

describe("middleware", () => {
  const failing = (it) => it.afterAction(() => new Refused());

  test.each(["use", "aroundAction"])("%s may answer without going on", async (hook) => {
    const result = await update((it) => it[hook](() => ({ ok: true, data: "cached" })));
    expect([result.data, await storedValue()]).toEqual(["cached", 5]);
  });

  test.each(["use", "aroundAction"])("%s gets a violation as a result", async (hook) => {
    const replace = async (_, next) =>
      verdict(await next()) === "AlreadyExists" ? new Refused() : 0;
    const create = action("Watched", (a) =>
      a.create().set({ key: "a" }).errors(Refused)[hook](replace),
    );
    expect(verdict(await create())).toBe("Refused");
  });

  test.each(["use", "aroundAction"])("%s cannot lose an upsert's outcome", async (hook) => {
    const rewrap = async (_, next) => ({ ok: true, data: (await next()).data });
    const store = action("Watched", (a) => a.upsert({ on: "key" }).set({ key: "b" })[hook](rewrap));
    expect(verdict(await store())).toBe("created");
  });

  test("aroundAction cannot make a success of a failure, nor try again", async () => {
    const excuse = async (_, next) => ({ ...(await next()), ok: true });
    expect(verdict(await update((it) => failing(it).aroundAction(excuse)))).toBe("Refused");
    const again = (_, next) => next().then(next);
    await expect(update((it) => failing(it).aroundAction(again))).rejects.toThrow("only once");
    expect(await storedValue()).toBe(5);
  });

  test("aroundAction may add an issue once the write is done", async () => {
    const object = ({ addIssue }, next) => next().finally(() => addIssue("value", "is bad"));
    expect(issuesOf(await update((it) => it.aroundAction(object)))).toEqual(["value: invalid"]);
    expect(await storedValue()).toBe(5);
  });

  test("use may try again, in a new transaction", async () => {
    let tries = 0;
    const result = await update((it) =>
      it
        .use((_, next) => next().then(next))
        .set(({ row }) => ({ value: row.value.plus(1) }))
        .afterAction(() => ++tries === 1 && new Refused()),
    );
    expect([tries, dataOf(result).value]).toEqual([2, 6]);
  });

  test("aroundAction that forgets to return is a mistake, and writes nothing", async () => {
    const result = update((it) => it.aroundAction((_, next) => void next()));
    await expect(result).rejects.toThrow(DefinitionError);
    expect(await storedValue()).toBe(5);
  });
});

test("setResult skips the write, and later hooks still run", async () => {
  const seen = [];
  const result = await update((it) =>
    it
      .beforeAction(({ row, setResult }) => setResult({ ...row, value: -1 }))
      .afterAction(({ record }) => seen.push(record.value))
      .afterCommit(({ record }) => seen.push(record.value)),
  );
  expect([dataOf(result).value, seen, await storedValue()]).toEqual([-1, [-1, -1], 5]);
});

test.each([...BEFORE, ...AFTER, "use", "aroundAction"])("%s obeys its condition", async (hook) => {
  const ran = [];
  const when = (field) => ({ when: ({ isChanging }) => isChanging(field) });
  const note = (field) => (_, next) => (ran.push(field), next?.());
  await update((it) => it[hook](note("key"), when("key"))[hook](note("value"), when("value")));
  expect(ran).toEqual(["value"]);
});

test("afterTransaction hears of every ending, and its own failure is only logged", async () => {
  const heard = [];
  const listening = (it) =>
    it
      .afterTransaction(({ result }) => void heard.push(verdict(result)))
      .afterCommit(() => Promise.reject(new Error("late")));
  await update((it) => listening(it).afterAction(() => new Refused()));
  await update((it) => listening(it).afterAction(() => new RangeError())).catch(() => {});
  expect(log).toEqual([]);
  expect(verdict(await update(listening))).toBe("ok");
  expect(heard).toEqual(["Refused", "RangeError", "ok"]);
  expect(log).toMatchObject([{ message: "afterCommit failed", action: "Watched.run" }]);
});

test.each(["check", "aroundAction", "beforeAction"])("%s has the row locked", async (hook) => {
  const gate = createGate();
  const seen = [];
  const read = async ({ row }, next) => (seen.push(row.value), await gate.pass(), next?.());
  const first = update((it) => it[hook](read));
  await gate.reached;
  const second = update((it) => it[hook](read));
  await database.waitUntilBlocked().finally(gate.open);
  await Promise.all([first, second]);
  expect(seen).toEqual([5, 6]);
});

test("an action called from a hook joins its transaction, and waits for its commit", async () => {
  const committed = [];
  const shelf = resource("Shelf", (a) => ({
    create: a.create().afterCommit(() => committed.push("shelf")),
  }));
  const watched = resource("Watched", (a) => ({
    touch: a
      .update()
      .args({ fail: t.boolean() })
      .afterAction(({ call }) => call(shelf).create())
      .afterAction(({ args }) => args.fail && new Refused(), { errors: [Refused] }),
  }));
  const app = appOf({ shelf, watched });
  for (const fail of [true, false]) await app.watched.touch({ id: 1, input: { fail } });
  expect([committed, await prisma.shelf.count()]).toEqual([["shelf"], 1]);
});
