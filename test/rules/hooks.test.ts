import { error, when } from "sluice-graphql";
import { beforeEach, describe, expect, test } from "vitest";
import { club, verdict } from "../support/apps.js";
import { createGate } from "../support/barrier.js";
import { createDatabase } from "../support/database.js";
import { booking, card, clubOn, event, NotOpen, open, reset, resources, SoldOut } from "./club.js";

const database = await createDatabase("club");
const { appOf, prisma, sentBy } = clubOn(database);
const app = appOf(resources);
beforeEach(() => reset(database));

/** Renames Ann, with a hook after the write. */
const rename = (hook, errors = []) => {
  const user = club.resource("User", {
    ...open,
    actions: (a) => ({ rename: a.update().accept("name").afterAction(hook, { errors }) }),
  });
  return appOf({ ...resources, user }).user.rename({ id: "ann", input: { name: "Annie" } });
};
const state = async () => [
  (await prisma.user.findUnique({ where: { id: "ann" } })).name,
  (await prisma.booking.aggregate({ where: { eventId: "gig" }, _sum: { seats: true } }))._sum.seats,
];
const seats = (seats) => ({ eventId: "gig", userId: "ann", seats });
const everyRow = ({ row }) => row.id.ne("");

describe("an action that a hook calls", () => {
  const book =
    (count) =>
    ({ call }) =>
      call(booking).create({ input: seats(count) });

  test("commits with its caller", async () => {
    expect([verdict(await rename(book(6))), await state()]).toEqual(["ok", ["Annie", 10]]);
  });

  test("is checked, and its failure undoes the caller that returns it", async () => {
    expect([verdict(await rename(book(7), [SoldOut])), await state()]).toEqual([
      "SoldOut",
      ["Ann", 4],
    ]);
  });

  test("undoes only itself if its failure is ignored", async () => {
    const result = await rename(async (tools) => void (await book(7)(tools)));
    expect([verdict(result), await state()]).toEqual(["ok", ["Annie", 4]]);
  });
});

test("a hook's own Prisma calls are not checked", async () => {
  const result = await rename(({ tx }) => tx.booking.create({ data: seats(7) }));
  expect([verdict(result), await state()]).toEqual(["ok", ["Annie", 11]]);
});

describe("updateMany", () => {
  const updating = (resource, update) =>
    app.$transaction(({ updateMany }) => updateMany(resource, update), { tenant: "acme" });

  test("writes the rows that match in one statement, and moves their versions", async () => {
    let result;
    const sent = await sentBy(async () => {
      result = await updating(event, {
        where: ({ row }) => row.venue.name.eq("Hall"),
        set: ({ row }) => ({ name: row.name.upper() }),
      });
    });
    expect(result).toEqual({ ok: true, data: 2 });
    expect(sent.filter((text) => text.includes("UPDATE"))).toHaveLength(1);
    expect(await database.query(`SELECT name, version FROM "Event" ORDER BY id`)).toEqual([
      { name: "GIG", version: 2 },
      { name: "Quiz", version: 1 },
      { name: "TALK", version: 2 },
    ]);
  });

  test("counts zero if nothing matches", async () => {
    const update = { where: ({ row }) => row.id.eq("none"), set: () => ({ name: "x" }) };
    expect(await updating(event, update)).toEqual({ ok: true, data: 0 });
  });

  test("is checked against invariants, as ConstraintViolation unless the error is declared", async () => {
    const hook = ({ updateMany }) =>
      updateMany(booking, { where: everyRow, set: () => ({ seats: 11 }) });
    expect(verdict(await rename(hook, [SoldOut]))).toBe("SoldOut");
    expect(verdict(await rename(hook))).toBe("ConstraintViolation");
    expect(await state()).toEqual(["Ann", 4]);
  });

  test("writes no row if an error() applies to one", async () => {
    const set = ({ row }) => ({ seats: when(row.seats.gt(1), 2, error(NotOpen)) });
    const result = await rename(({ updateMany }) =>
      updateMany(booking, { where: everyRow, set }).catch(() => {}),
    );
    expect([verdict(result), await state()]).toEqual(["ok", ["Annie", 4]]);
    expect(verdict(await updating(booking, { where: everyRow, set }))).toBe("NotOpen");
  });

  test.each(["position", "lane", "orgId"])("cannot set a list's %s", async (field) => {
    const update = { where: everyRow, set: ({ row }) => ({ [field]: row[field] }) };
    await expect(updating(card, update)).rejects.toThrow(/can only be changed by an action/);
  });

  test("is not undone along with a call that fails while it runs", async () => {
    const gate = createGate();
    const user = club.resource("User", {
      ...open,
      actions: (a) => ({
        fail: a
          .generic()
          .errors(NotOpen)
          .run(() => gate.pass().then(() => new NotOpen())),
      }),
    });
    await appOf({ booking, user }).$transaction(async ({ tx, call, updateMany }) => {
      const failing = call(user).fail();
      await gate.reached;
      const updated = updateMany(booking, { where: everyRow, set: () => ({ seats: 2 }) });
      // Statements run in order, so an update that did not wait its turn has run after these.
      await tx.$queryRaw`SELECT 1`;
      await tx.$queryRaw`SELECT 2`;
      gate.open();
      await Promise.all([failing, updated]);
    });
    expect(await state()).toEqual(["Ann", 2]);
  });
});

describe("load", () => {
  const loading = (start) => {
    const seen = [];
    const act = (a) =>
      start(a)
        .load("venue", ["name", "capacity"])
        .check(({ related }) => seen.push(related.venue));
    const event = club.resource("Event", { ...open, actions: (a) => ({ act: act(a) }) });
    return { seen, act: appOf({ event }).event.act };
  };

  test("gives the parent that the action would leave, or null", async () => {
    const { seen, act } = loading((a) => a.update().accept("venueId"));
    for (const input of [{}, { venueId: "club" }, { venueId: null }])
      await act({ id: "gig", input });
    expect(seen).toEqual([{ name: "Hall", capacity: 20 }, { name: "Club", capacity: 20 }, null]);
  });

  test("answers for a missing parent before any hook runs", async () => {
    const { seen, act } = loading((a) =>
      a.create().accept("name", "capacity", "teamId", "venueId"),
    );
    const result = await act({ input: { name: "x", capacity: 1, teamId: "red", venueId: "none" } });
    expect([result.error, seen]).toMatchObject([
      { name: "InvalidReference", fields: ["venueId"] },
      [],
    ]);
  });
});

describe("expressions across relations", () => {
  test.each([
    ["a path", ({ row }) => row.team.name.length().plus(row.venue.capacity), 24, 0],
    ["count", ({ row }) => row.bookings.count(), 3, 0],
    ["a filtered count", ({ row }) => row.bookings.count((b) => b.user.name.eq("Ann")), 2, 0],
    [
      "exists",
      ({ row }) =>
        when(
          row.bookings.exists((b) => b.seats.gt(3)),
          1,
          2,
        ),
      1,
      2,
    ],
    ["sum", ({ row }) => row.bookings.sum((b) => b.seats), 7, 0],
    [
      "a filtered sum",
      ({ row }) => row.bookings.where((b) => b.seats.lt(4)).sum((b) => b.seats),
      3,
      0,
    ],
    ["min", ({ row }) => row.bookings.min((b) => b.seats).orElse(-1), 1, -1],
    ["max", ({ row }) => row.bookings.max((b) => b.seats.times(row.capacity)).orElse(-1), 40, -1],
    ["siblings", ({ row }) => row.team.events.sum((each) => each.bookings.count()), 4, 4],
  ])("%s", async (_, value, ofGig, ofQuiz) => {
    await prisma.booking.createMany({ data: [seats(1), seats(2)] });
    const set = (scope) => ({ version: value(scope).orElse(0) });
    const event = club.resource("Event", {
      ...open,
      actions: (a) => ({ act: a.update().set(set) }),
    });
    const { act } = appOf({ event }).event;
    const results = [await act({ id: "gig" }), await act({ id: "quiz" })];
    expect(results.map(({ data }) => data.version)).toEqual([ofGig, ofQuiz]);
  });
});
