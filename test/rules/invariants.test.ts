import { createSchema, error, now, sql, t, when } from "sluice-graphql";
import { beforeEach, describe, expect, test } from "vitest";
import { club, dataOf, exampleApp, verdict } from "../support/apps.js";
import { createDatabase } from "../support/database.js";
import {
  clubOn,
  NoOwner,
  NotOpen,
  open,
  reset,
  resources,
  SoldOut,
  VenueTooSmall,
} from "./club.js";

const database = await createDatabase("club");
const unkeyed = await createDatabase("club");
const example = await createDatabase("example");
const { appOf, prisma, sentBy } = clubOn(database);
const app = appOf(resources);
await app.$ready();
beforeEach(() => reset(database));

const seats = (seats) => ({ input: { eventId: "gig", userId: "di", seats } });

/** The mutations whose union has the error. */
const answering = (app, name) =>
  Object.values(createSchema(app).getMutationType().getFields())
    .filter(({ type }) => type.ofType.getTypes?.().some((member) => member.name === name))
    .map((field) => field.name)
    .sort()
    .join(" ");

describe("an invariant's error is in the union of", () => {
  test.each(
    Object.entries({
      NoOwner:
        "assignMembership createMembership createTeam destroyMembership destroyUser updateMembership updateTeam",
      SoldOut:
        "createBooking createEvent destroyBooking firstBooking storeBooking updateBooking updateEvent whileOpenBooking",
      VenueTooSmall: "createEvent destroyVenue resizeVenue updateEvent",
      OverLimit: "createOrderLine repriceProduct updateOrder updateOrderLine",
    }),
  )("just the actions that write what it reads: %s", (name, mutations) => {
    expect(answering(app, name)).toBe(mutations);
  });

  test("an action whose code may write anything, unless it says what it writes", () => {
    const venue = club.resource("Venue", {
      ...open,
      actions: (a) => ({
        vague: a.update().change(() => {}),
        precise: a.update().change(() => {}, { writes: ["name"] }),
      }),
    });
    expect(answering(appOf({ venue, event: resources.event }), "VenueTooSmall")).toBe(
      "createEvent updateEvent vagueVenue",
    );
  });
});

describe("round trips", () => {
  test.each([
    ["a rename", () => app.event.rename({ id: "gig", input: { name: "x" } })],
    [
      "a change to a child's other field",
      () => app.booking.handOver({ id: "b1", input: { userId: "cy" } }),
    ],
    ["a new parent", () => app.venue.create({ input: { name: "x", capacity: 1 } })],
    ["a destroy that takes the rule's row with it", () => app.team.destroy({ id: "red" })],
  ])("%s cannot break a rule, and is one statement", async (_, call) => {
    expect(await sentBy(async () => dataOf(await call()))).toHaveLength(1);
  });

  test("a rule over a parent costs a create nothing, and an update one statement", async () => {
    const { app, statements } = await exampleApp(example);
    const input = { name: "s", startDate: "2030-01-10", endDate: "2030-01-20" };
    const sprintId = dataOf(await app.sprint.create({ input })).id;
    const sent = async (call) => {
      statements.length = 0;
      const result = await call();
      return [
        verdict(result),
        statements.filter((text) => !/^(BEGIN|COMMIT|ROLLBACK)/.test(text)).length,
      ];
    };
    const create = (date) => app.activity.create({ input: { name: "a", date, sprintId } });
    const { id } = dataOf(await create("2030-01-10"));
    const update = (input) => app.activity.update({ id, input });

    expect(await sent(() => create("2030-01-20"))).toEqual(["ok", 1]);
    expect(statements).toHaveLength(1);
    expect(await sent(() => create("2030-01-21"))).toEqual(["ActivityOutsideSprint", 1]);
    expect(await sent(() => update({ date: "2030-01-11" }))).toEqual(["ok", 2]);
    expect(await sent(() => update({ name: "b" }))).toEqual(["ok", 1]);
  });
});

describe("a create that is judged in its own statement answers as one that is checked afterwards", () => {
  const event = club.resource("Event", {
    ...open,
    invariants: {
      fitsVenue: {
        holds: ({ row }) =>
          when(row.venueId.isNull(), row.capacity.lte(5), row.capacity.lte(row.venue.capacity)),
        otherwise: ({ row }) =>
          error(SoldOut, { over: row.capacity.minus(row.venue.capacity.orElse(5)) }),
      },
      named: { holds: ({ row }) => row.name.ne(row.team.name), otherwise: error(NoOwner) },
    },
    actions: (a) => {
      const create = a.create().accept("name", "capacity", "teamId", "venueId");
      return { before: create, after: create.afterAction(() => {}) };
    },
  });
  const { before, after } = appOf({ event }).event;
  const inputs = [
    [{ venueId: "hall", capacity: 20 }, "ok"],
    [{ venueId: "hall", capacity: 23 }, "SoldOut"],
    [{ capacity: 5 }, "ok"],
    [{ capacity: 6 }, "SoldOut"],
    [{ venueId: "nowhere" }, "InvalidReference"],
    [{ teamId: "nobody" }, "InvalidReference"],
    [{ name: "Red" }, "NoOwner"],
  ];
  const paramsOf = (input) => ({ input: { name: "x", capacity: 1, teamId: "red", ...input } });
  const plain = (result) => ({ verdict: verdict(result), ...result.error });

  test.each(inputs)("%j: %s", async (input, expected) => {
    const result = await before(paramsOf(input));
    expect(verdict(result)).toBe(expected);
    expect(plain(result)).toEqual(plain(await after(paramsOf(input))));
    expect(await prisma.event.count()).toBe(result.ok ? 5 : 3);
  });

  test("in a batch too", async () => {
    const results = await before.many(
      inputs.map(([input]) => paramsOf(input)),
      { atomic: false },
    );
    expect(results.map(verdict)).toEqual(inputs.map(([, expected]) => expected));
  });
});

test("a missing parent has the resource's own error, whichever statement misses it", async () => {
  const event = club.resource("Event", {
    ...open,
    constraints: { Event_teamId_fkey: NotOpen },
    invariants: {
      named: { holds: ({ row }) => row.name.ne(row.team.name), otherwise: error(NoOwner) },
    },
    actions: (a) => {
      const create = a.create().accept("name", "capacity", "teamId");
      return {
        judged: create,
        hooked: create.afterAction(() => {}),
        loaded: create.load("team", ["name"]),
      };
    },
  });
  const { judged, hooked, loaded } = appOf({ event }).event;
  for (const create of [judged, hooked, loaded]) {
    expect(verdict(await create({ input: { name: "x", capacity: 1, teamId: "none" } }))).toBe(
      "NotOpen",
    );
  }
});

test("a broken rule gives its fields, and undoes the write", async () => {
  expect(await app.booking.create(seats(9))).toMatchObject({ error: { name: "SoldOut", over: 3 } });
  expect(await prisma.booking.count()).toBe(2);
});

test("a rule that needs children is met by nested writes", async () => {
  const create = (members) => app.team.create({ input: { name: "x", members } });
  expect(verdict(await create([]))).toBe("NoOwner");
  expect(verdict(await create([{ userId: "di" }, { userId: "cy", role: "OWNER" }]))).toBe("ok");
});

test("a batch is checked item by item", async () => {
  const results = await app.booking.create.many([seats(4), seats(4), seats(2)], { atomic: false });
  expect(results.map(verdict)).toEqual(["ok", "SoldOut", "ok"]);
});

test("a rule sees rows that are archived or that the caller may not read", async () => {
  const event = club.resource("Event", {
    expose: ["id"],
    policy: {},
    archive: { field: "archivedAt", hide: true },
    invariants: {
      fits: {
        holds: ({ row }) => row.capacity.lte(row.venue.capacity),
        otherwise: error(VenueTooSmall),
      },
    },
  });
  await prisma.event.updateMany({ data: { archivedAt: new Date() } });
  const { venue } = appOf({ event, venue: resources.venue });
  expect(verdict(await venue.resize({ id: "hall", input: { capacity: 9 } }))).toBe("VenueTooSmall");
});

describe("an absent parent", () => {
  const event = club.resource("Event", {
    ...open,
    invariants: {
      fits: {
        holds: ({ row }) => row.capacity.lte(row.venue.capacity),
        otherwise: error(VenueTooSmall),
      },
    },
    actions: (a) => ({ update: a.update().accept("venueId") }),
  });
  const strict = appOf({ event, venue: resources.venue });

  test.each([
    ["makes a comparison fail", strict, "VenueTooSmall"],
    ["is fine where the rule says so", app, "ok"],
  ])("%s, whether it is unset or destroyed", async (_, app, expected) => {
    expect(verdict(await app.event.update({ id: "gig", input: { venueId: null } }))).toBe(expected);
    expect(verdict(await app.venue.destroy({ id: "hall" }))).toBe(expected);
  });
});

describe("a shape that cannot be kept is refused at start-up", () => {
  test.each([
    ["now()", ({ row }) => row.createdAt.lt(now()), /reads now\(\), so time alone/],
    [
      "the clock in SQL",
      ({ row }) => sql(t.boolean())`${row.createdAt} < CURRENT_DATE`,
      /time alone/,
    ],
    ["a subquery", () => sql(t.boolean())`EXISTS (SELECT FROM "Tag")`, /has a subquery/],
    ["implicit links", ({ row }) => row.tags.count().lt(3), /"tags" has no model for its links/],
    [
      "an error",
      ({ row }) => when(row.published, true, error(SoldOut, { over: 1 })),
      /cannot raise/,
    ],
  ])("%s", (_, holds, reason) => {
    const invariants = { rule: { holds, otherwise: error(NoOwner) } };
    const start = () => appOf({ post: club.resource("Post", { ...open, invariants }) });
    expect(start).toThrow(reason);
    expect(start).toThrow(/^Post\.rule: /);
  });

  test("a relation without its foreign key", async () => {
    await unkeyed.query(`ALTER TABLE "Membership" DROP CONSTRAINT "Membership_teamId_fkey"`);
    const starting = clubOn(unkeyed).appOf(resources).$ready();
    await expect(starting).rejects.toThrow(/foreign key on Membership\(teamId\)/);
  });
});
