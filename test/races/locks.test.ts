import { createHash } from "node:crypto";
import { t } from "sluice-graphql";
import { afterEach, beforeEach, describe, expect, test } from "vitest";
import { blocksIn } from "../docs/blocks.js";
import { clubOn, open, reset, resources } from "../rules/club.js";
import { club, exampleApp, verdict } from "../support/apps.js";
import { createGate } from "../support/barrier.js";
import { createDatabase } from "../support/database.js";
import { racesOn, timeouts, waits } from "./overlap.js";

const database = await createDatabase("club");
const example = await createDatabase("example");
const { appOf } = clubOn(database);
const rival = await database.connect();
beforeEach(() => reset(database));
afterEach(() => rival.query("ROLLBACK"));

/** An app whose one action is `booking.act`. */
const appWith = (action, settings = {}) => {
  const booking = club.resource("Booking", { ...open, actions: (a) => ({ act: action(a) }) });
  return appOf({ booking }, { timeouts, ...settings });
};

describe("an advisory lock", () => {
  const seat = (a, options) =>
    a
      .generic()
      .args({ seat: t.int() })
      .lock("seat", { by: ["seat"], ...options })
      .run(() => {});
  const booking = club.resource("Booking", {
    ...open,
    actions: (a) => ({
      exclusive: seat(a),
      shared: seat(a, { shared: true }),
      try: seat(a, { timeout: 0 }),
      tryShared: seat(a, { timeout: 0, shared: true }),
      brief: seat(a, { timeout: 20 }),
      move: a
        .update()
        .accept("seats")
        .lock("seat", { by: ["seats"] }),
    }),
  });
  const app = appOf({ booking }, { timeouts });
  const { overlap } = racesOn(database, app);
  const take =
    (how, seat = 1) =>
    (o) =>
      app.booking[how]({ input: { seat } }, o);

  test.each([
    ["exclusive", "exclusive", "ok", true],
    ["exclusive", "shared", "ok", true],
    ["shared", "exclusive", "ok", true],
    ["shared", "shared", "ok", false],
    ["exclusive", "try", "Busy", false],
    ["exclusive", "tryShared", "Busy", false],
    ["shared", "try", "Busy", false],
    ["shared", "tryShared", "ok", false],
    ["try", "exclusive", "ok", true],
  ])("held as %s and wanted as %s: %s, waiting: %s", async (held, wanted, second, waited) => {
    expect(await overlap(take(held), take(wanted))).toEqual({ first: "ok", second, waited });
  });

  test("with other values is another lock", async () => {
    expect(await overlap(take("exclusive", 1), take("try", 2))).toMatchObject({ second: "ok" });
  });

  test.each([4, 5])("by a field that changes from 4 to 5 holds %i", async (seat) => {
    const move = (o) => app.booking.move({ id: "b1", input: { seats: 5 } }, o);
    expect(await overlap(move, take("try", seat))).toMatchObject({ first: "ok", second: "Busy" });
  });

  test("answers Busy after its own timeout", async () => {
    const hold = async (o) => {
      await take("exclusive")(o);
      return take("brief")();
    };
    expect(verdict(await app.$transaction(({ tx }) => hold({ tx })))).toBe("Busy");
  });

  test("does not lend its timeout to the locks that follow", async () => {
    const shown = appWith((a) =>
      a
        .generic()
        .lock("any", { timeout: 1 })
        .returns(t.string())
        .run(async ({ tx }) => (await tx.$queryRaw`SHOW lock_timeout`)[0].lock_timeout),
    );
    expect(await shown.booking.act()).toEqual({ ok: true, data: "30s" });
  });
});

describe("the key of an advisory lock", () => {
  const HELD = `SELECT (classid::int8 << 32 | objid::int8)::text AS key FROM pg_locks
    WHERE locktype = 'advisory' AND pid = pg_backend_pid()`;
  const keysOf = async (app, call) => {
    const held = await app.$transaction(async ({ tx }) => {
      expect(await call({ tx })).toMatchObject({ ok: true });
      return tx.$queryRawUnsafe(HELD);
    });
    return held.data.map(({ key }) => key);
  };
  const hashOf = (json) => String(createHash("sha256").update(json).digest().readBigInt64BE());

  test("never changes, and is the one that the manual's SQL takes", async () => {
    const { app } = await exampleApp(example);
    const keys = await keysOf(app, (o) => app.invoice.issue({ input: { series: "A" } }, o));
    expect(keys).toEqual(["5557378917658859722"]);
    await rival.query(`BEGIN; ${blocksIn("sql", ["docs/locks.md"])[0].code}`);
    expect((await rival.query(HELD)).rows).toEqual([{ key: keys[0] }]);
  });

  test("of a list has its table, and its scope in the order of the columns' names", async () => {
    const app = appOf(resources);
    const create = (o) => app.card.create({ input: { lane: "todo" } }, { ...o, tenant: "acme" });
    expect(await keysOf(app, create)).toEqual([hashOf('["sluice.list","Card","todo","acme"]')]);
  });

  test("has the tenant and then each value as text", async () => {
    const args = { n: t.int(), on: t.date(), yes: t.boolean(), none: t.string().optional() };
    const post = club.resource("Post", {
      ...open,
      tenant: { field: "orgId", from: "org" },
      actions: (a) => ({
        act: a
          .generic()
          .args(args)
          .lock('é"', { by: Object.keys(args) })
          .run(() => {}),
      }),
    });
    const app = appOf({ post });
    const input = { n: 42, on: "2030-01-31", yes: true };
    expect(await keysOf(app, (o) => app.post.act({ input }, { ...o, tenant: "acme" }))).toEqual([
      hashOf('["é\\"","acme","42","2030-01-31","true",null]'),
    ]);
  });
});

describe("a row lock", () => {
  const CLAUSES = {
    keyShare: "KEY SHARE",
    share: "SHARE",
    noKeyUpdate: "NO KEY UPDATE",
    update: "UPDATE",
  };
  const keepsOut = {
    keyShare: ["update"],
    share: ["noKeyUpdate", "update"],
    noKeyUpdate: ["share", "noKeyUpdate", "update"],
    update: ["keyShare", "share", "noKeyUpdate", "update"],
  };
  const rowOf = (table, id) => `SELECT FROM "${table}" WHERE id = '${id}'`;
  const [own, parent] = [rowOf("Booking", "b1"), rowOf("Event", "gig")];
  const input = { eventId: "gig", userId: "di" };
  const targets = {
    "the action's row": [own, (a, strength, o) => a.update().lockRow(strength, o), { id: "b1" }],
    "a related row": [
      parent,
      (a, strength, o) => a.update().lockRow(strength, { relation: "event", ...o }),
      { id: "b1" },
    ],
    "a row that a create loads": [
      parent,
      (a, lock, o) =>
        a
          .create()
          .accept("eventId", "userId")
          .load("event", ["name"], { lock, ...o }),
      { input },
    ],
  };

  /** The strengths at which another connection cannot have the row. */
  async function refused(row) {
    const strengths = [];
    for (const [strength, clause] of Object.entries(CLAUSES)) {
      await database.query(`${row} FOR ${clause} NOWAIT`).catch(() => strengths.push(strength));
    }
    return strengths;
  }

  describe.each(Object.entries(targets))("on %s", (_, [row, locking, params]) => {
    test.each(Object.keys(CLAUSES))("is held as %s while hooks run", async (strength) => {
      let seen;
      const app = appWith((a) =>
        locking(a, strength).check(async () => (seen = await refused(row))),
      );
      expect(verdict(await app.booking.act(params))).toBe("ok");
      expect(seen).toEqual(keepsOut[strength]);
    });

    test("waits for a rival, or with noWait answers Busy at once", async () => {
      await rival.query(`BEGIN; ${row} FOR NO KEY UPDATE`);
      const hasty = appWith((a) => locking(a, "share", { noWait: true })).booking.act(params);
      expect([await waits(database, hasty), verdict(await hasty)]).toEqual([false, "Busy"]);
      const patient = appWith((a) => locking(a, "share")).booking.act(params);
      expect(await waits(database, patient)).toBe(true);
      await rival.query("COMMIT");
      expect(verdict(await patient)).toBe("ok");
    });
  });

  test("gives hooks the row as the rival left it", async () => {
    let seen;
    const app = appWith((a) =>
      a
        .update()
        .load("event", ["name"])
        .check(({ row, related }) => (seen = [row.seats, related.event.name])),
    );
    await rival.query(`BEGIN; UPDATE "Booking" SET seats = 5, "eventId" = 'talk' WHERE id = 'b1'`);
    const acting = app.booking.act({ id: "b1" });
    await database.waitUntilBlocked();
    await rival.query("COMMIT");
    await acting;
    expect(seen).toEqual([5, "Talk"]);
  });

  test("follows the row to the parent that a hook gives it", async () => {
    let seen;
    const app = appWith((a) =>
      a
        .update()
        .lockRow("update", { relation: "event" })
        .beforeAction(({ set }) => set("eventId", "talk"), { writes: ["eventId"] })
        .afterAction(async () => (seen = await refused(rowOf("Event", "talk")))),
    );
    await app.booking.act({ id: "b1" });
    expect(seen).toEqual(keepsOut.update);
  });

  test("is never so weak that the row could leave the parent locked for it", async () => {
    let seen;
    const app = appWith((a) =>
      a
        .update()
        .lockRow("keyShare")
        .load("event", ["name"])
        .check(async () => (seen = await refused(own))),
    );
    await app.booking.act({ id: "b1" });
    expect(seen).toEqual(keepsOut.share);
  });

  test("on a row that an upsert did not find is taken anew if a rival inserts it", async () => {
    const gate = createGate();
    const seen = [];
    const app = appWith((a) =>
      a
        .upsert({ on: "id" })
        .accept("id", "eventId", "userId", "seats")
        .check(({ row }) => (seen.push(row?.seats), gate.pass())),
    );
    const acting = app.booking.act({ input: { ...input, id: "new", seats: 3 } });
    await gate.reached;
    await database.query(`INSERT INTO "Booking" VALUES ('new', 2, 'gig', 'di')`);
    gate.open();
    expect([verdict(await acting), seen]).toEqual(["updated", [undefined, 2]]);
  });
});
