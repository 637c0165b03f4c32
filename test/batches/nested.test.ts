import { anyone, defineError, error, v } from "sluice-graphql";
import { beforeEach, describe, expect, test } from "vitest";
import { club, connectClub, dataOf, verdict } from "../support/apps.js";
import { createDatabase } from "../support/database.js";

const database = await createDatabase("club");
const { prisma } = connectClub(database);
const NoOwner = defineError("NoOwner", { message: "A team needs an owner" });
const heard = [];

const booking = club.resource("Booking", {
  expose: ["id"],
  policy: anyone,
  actions: (a) => ({
    create: a
      .create()
      .accept("seats", "userId", "eventId")
      .validate(v.compare("seats", { gte: 1 }))
      .afterTransaction(({ result }) => heard.push(verdict(result)))
      .afterCommit(({ record }) => heard.push(`booked ${record.seats}`)),
    update: a.update().accept("seats"),
    destroy: a.destroy(),
  }),
});

const event = club.resource("Event", {
  expose: ["id"],
  policy: { read: anyone, create: anyone, update: ({ admin }) => admin === true },
  actions: (a) => ({
    create: a.create().accept("name", "capacity", "teamId").nested("bookings", booking, "create"),
    update: a
      .update()
      .nested("change", booking, "update")
      .nested("remove", booking, "destroy")
      .nested("take", booking, "update", { link: "connect" }),
    touch: a.update(),
  }),
});

const membership = club.resource("Membership", {
  expose: ["id"],
  policy: anyone,
  actions: (a) => ({ create: a.create().accept("teamId", "userId", "role") }),
});

const team = club.resource("Team", {
  expose: ["id"],
  policy: anyone,
  invariants: {
    hasOwner: {
      holds: ({ row }) => row.memberships.exists(({ role }) => role.eq("OWNER")),
      otherwise: error(NoOwner),
    },
  },
  actions: (a) => ({
    create: a
      .create()
      .accept("name")
      .nested("members", membership, "create")
      .nested("events", event, "create"),
  }),
});

const venue = club.resource("Venue", {
  expose: ["id"],
  policy: anyone,
  actions: (a) => ({
    update: a
      .update()
      .nested("host", event, "touch", { link: "connect" })
      .nested("drop", event, "touch", { link: "disconnect" }),
  }),
});

const tag = club.resource("Tag", {
  expose: ["id"],
  policy: { read: { where: ({ row }) => row.name.ne("secret") } },
});

const post = club.resource("Post", {
  expose: ["id"],
  policy: anyone,
  actions: (a) => ({ retag: a.update().connect("add", "tags").disconnect("remove", "tags") }),
});

const app = club.createApp({
  prisma,
  resources: { booking, event, membership, team, venue, tag, post },
});
const admin = { actor: { id: "ann", admin: true } };
await prisma.user.createMany({ data: ["ann", "bob"].map((id) => ({ id, name: id })) });
const { id: teamId } = await prisma.team.create({ data: { name: "t" } });
const seats = (...counts) => counts.map((seats) => ({ seats, userId: "ann" }));
const newEvent = (bookings, name = "e") =>
  app.event.create({ input: { name, capacity: 9, teamId, bookings } });
const bookingsOf = (eventId) =>
  prisma.booking.findMany({ where: { eventId }, orderBy: { seats: "asc" } });

beforeEach(() => void (heard.length = 0));

test("children are written through their own action, whose hooks wait for the commit", async () => {
  const { id } = dataOf(await newEvent(seats(1, 2)));
  expect(await bookingsOf(id)).toMatchObject(seats(1, 2));
  expect(heard).toEqual(["ok", "booked 1", "ok", "booked 2"]);
});

test("the issues of the parent and of all children come together", async () => {
  const { error } = await newEvent([...seats(1, 0), { eventId: "x" }], "\0");
  expect(error.issues.map(({ path, code }) => `${path.join(".")} ${code}`)).toEqual([
    "input.name invalid_character",
    "input.bookings.1.seats too_small",
    "input.bookings.2.userId required",
    "input.bookings.2.eventId unknown",
  ]);
});

test("a child that fails undoes its parent and its siblings", async () => {
  const result = await newEvent([...seats(1), { seats: 2, userId: "nobody" }], "undone");
  expect(result.error).toMatchObject({ name: "InvalidReference", fields: ["userId"] });
  expect(await prisma.event.count({ where: { name: "undone" } })).toBe(0);
  expect(heard).toEqual(["RolledBack", "RolledBack"]);
});

test("invariants are checked once everything is written, to any depth", async () => {
  const members = [{ userId: "bob" }, { userId: "ann", role: "OWNER" }];
  const events = [{ name: "deep", capacity: 1, bookings: seats(3) }];
  const { id } = dataOf(await app.team.create({ input: { name: "n", members, events } }));
  expect(await prisma.booking.count({ where: { event: { teamId: id } } })).toBe(1);
  expect(verdict(await app.team.create({ input: { name: "n", members: [members[0]] } }))).toBe(
    "NoOwner",
  );

  const wrong = [{ ...events[0], bookings: seats(0) }];
  const { error } = await app.team.create({ input: { name: "n", members, events: wrong } });
  expect(error.issues[0].path).toEqual(["input", "events", "0", "bookings", "0", "seats"]);
});

test("an update or destroy finds only the parent's own children, unless it connects them", async () => {
  const [mine, other] = [dataOf(await newEvent(seats(1, 2))), dataOf(await newEvent(seats(3)))];
  const [[one, two], [three]] = [await bookingsOf(mine.id), await bookingsOf(other.id)];
  const update = (input) => app.event.update({ id: mine.id, input }, admin).then(verdict);

  expect(await update({ change: [{ id: three.id, seats: 4 }] })).toBe("NotFound");
  expect(await update({ remove: [{ id: three.id }] })).toBe("NotFound");
  expect(
    await update({
      change: [{ id: one.id, seats: 5 }],
      remove: [{ id: two.id }],
      take: [{ id: three.id }],
    }),
  ).toBe("ok");
  expect(await bookingsOf(mine.id)).toMatchObject(seats(3, 5));
});

test("connecting and disconnecting obey the child's policy", async () => {
  const { id } = await prisma.venue.create({ data: { name: "v", capacity: 1 } });
  const children = [{ id: dataOf(await newEvent([])).id }];
  const hosted = () => prisma.event.count({ where: { venueId: id } });

  expect(verdict(await app.venue.update({ id, input: { host: children } }))).toBe("Forbidden");
  dataOf(await app.venue.update({ id, input: { host: children } }, admin));
  expect(await hosted()).toBe(1);
  dataOf(await app.venue.update({ id, input: { drop: children } }, admin));
  expect(await hosted()).toBe(0);
});

describe("an implicit many-to-many relation", async () => {
  await prisma.tag.createMany({ data: ["x", "y", "secret"].map((id) => ({ id, name: id })) });
  const { id } = await prisma.post.create({
    data: { orgId: "o", slug: "s", title: "t", authorId: "ann" },
  });
  const tags = async () =>
    (await prisma.post.findUnique({ where: { id } }).tags()).map((each) => each.id);

  test("takes a link twice without complaint, and lets it go", async () => {
    dataOf(await app.post.retag({ id, input: { add: ["x", "x"] } }));
    dataOf(await app.post.retag({ id, input: { add: ["x", "y"], remove: ["x"] } }));
    expect(await tags()).toEqual(["y"]);
  });

  test.each(["missing", "secret"])("answers alike for a %s row", async (other) => {
    const { error } = await app.post.retag({ id, input: { add: ["x", other] } });
    expect(error).toMatchObject({ name: "InvalidReference", fields: ["add"] });
    expect(await tags()).not.toContain("x");
  });
});
