import { afterEach, beforeEach, describe, expect, test } from "vitest";
import { booking as bookings, clubOn, open, reset, resources } from "../rules/club.js";
import { club, tally } from "../support/apps.js";
import { createGate } from "../support/barrier.js";
import { createDatabase } from "../support/database.js";
import { racesOn, timeouts, waits } from "./overlap.js";

const database = await createDatabase("club");
const { appOf } = clubOn(database);
const app = appOf(resources, { timeouts });
const { overlap, conflict, independent } = racesOn(database, app);
const [rival, mover] = [await database.connect(), await database.connect()];
beforeEach(() => reset(database));
afterEach(() => Promise.all([rival, mover].map((client) => client.query("ROLLBACK"))));

const update = (action, id, input) => (o) => action({ id, input }, o);
const destroy = (resource, id) => (o) => resource.destroy({ id }, o);
const seatsAt = (eventId, seats) => ({ input: { eventId, seats, userId: "di" } });
const book = (eventId, seats) => (o) => app.booking.create(seatsAt(eventId, seats), o);

describe("a sum over children", () => {
  const store = (id, seats) => (o) =>
    app.booking.store({ input: { id, ...seatsAt("gig", seats).input } }, o);
  const rivals = {
    "another booking": book("gig", 4),
    "more seats": update(app.booking.update, "b1", { seats: 8 }),
    "a move from another event": update(app.booking.update, "b2", { eventId: "gig", seats: 4 }),
    "an upsert that inserts": store("new", 4),
    "an upsert that updates": store("b1", 8),
    "a lower capacity": update(app.event.update, "gig", { capacity: 5 }),
    "a batch": (o) => app.booking.create.many([seatsAt("gig", 4)], o),
    updateMany: (o) =>
      app.$transaction(
        ({ updateMany }) =>
          updateMany(bookings, {
            where: ({ row }) => row.eventId.eq("gig"),
            set: () => ({ seats: 8 }),
          }),
        o,
      ),
  };
  for (const [name, rival] of Object.entries(rivals)) {
    conflict(`a booking and ${name}`, book("gig", 4), rival, "SoldOut");
  }
  independent("bookings of two events at one venue", book("gig", 4), book("talk", 4));
  independent(
    "a booking and a change that the sum does not read",
    book("gig", 4),
    update(app.booking.handOver, "b1", { userId: "cy" }),
  );

  test("seats that are given up go to the booking that waits", async () => {
    const race = await overlap(destroy(app.booking, "b1"), book("gig", 10));
    expect(race).toEqual({ first: "ok", second: "ok", waited: true });
  });

  test("of two that have both written before either locks, one wins", async () => {
    const gate = createGate(2);
    const booking = club.resource("Booking", {
      ...open,
      actions: (a) => ({
        create: a.create().accept("eventId", "userId", "seats").afterAction(gate.pass),
      }),
    });
    const paused = appOf({ ...resources, booking }, { timeouts, retries: 0 });
    const results = Promise.all([1, 2].map(() => paused.booking.create(seatsAt("gig", 4))));
    await gate.reached;
    gate.open();
    expect(tally(await results)).toEqual({ ok: 1, SoldOut: 1 });
  });
});

describe("the last owner", () => {
  const rivals = {
    leaving: destroy(app.membership, "bob"),
    "stepping down": update(app.membership.update, "bob", { role: "MEMBER" }),
    "moving to another team": update(app.membership.update, "bob", { teamId: "blue" }),
    "being demoted by an upsert": (o) =>
      app.membership.assign({ input: { teamId: "red", userId: "bob", role: "MEMBER" } }, o),
    "being demoted by a nested write": update(app.team.update, "red", {
      members: [{ id: "bob", role: "MEMBER" }],
    }),
    "being destroyed with their user": destroy(app.user, "bob"),
  };
  for (const [name, rival] of Object.entries(rivals)) {
    conflict(`one leaving and the other ${name}`, destroy(app.membership, "ann"), rival, "NoOwner");
  }
  conflict("two users destroyed", destroy(app.user, "ann"), destroy(app.user, "bob"), "NoOwner");

  test("a destroy sees the membership that its user gains while it waits", async () => {
    const found = (o) =>
      app.team.create({ input: { name: "New", members: [{ userId: "bob", role: "OWNER" }] } }, o);
    const race = await overlap(found, destroy(app.user, "bob"));
    expect(race).toEqual({ first: "ok", second: "NoOwner", waited: true });
  });
});

describe("an optional parent", () => {
  const shrink = (venue) => update(app.venue.resize, venue, { capacity: 9 });
  const input = { name: "New", capacity: 10, teamId: "blue", venueId: "club" };
  const rivals = {
    "a new event": (o) => app.event.create({ input }, o),
    "an event that had no venue": update(app.event.update, "quiz", { venueId: "club" }),
    "an event from another venue": update(app.event.update, "gig", { venueId: "club" }),
  };
  for (const [name, rival] of Object.entries(rivals)) {
    conflict(`a smaller venue and ${name}`, shrink("club"), rival, "VenueTooSmall");
  }
  independent(
    "events at one venue",
    update(app.event.update, "gig", { capacity: 20 }),
    update(app.event.update, "talk", { capacity: 20 }),
  );
  independent(
    "a venue and an event elsewhere",
    shrink("club"),
    update(app.event.update, "gig", { capacity: 20 }),
  );
});

describe("a rule over three tables", () => {
  const reprice = (id) => update(app.product.reprice, id, { price: 30 });
  const add = (orderId, productId) => (o) =>
    app.orderLine.create({ input: { orderId, productId, quantity: 3 } }, o);
  const rivals = {
    "the price of another product in the order": reprice("ink"),
    "a lower limit": update(app.order.update, "o1", { limit: 50 }),
    "a line of another product": add("o1", "pad"),
    "its first line in another order": add("o2", "pen"),
    "a line that changes to it": update(app.orderLine.update, "l3", { productId: "pen" }),
    "its line that moves to another order": update(app.orderLine.update, "l1", {
      orderId: "o2",
      quantity: 3,
    }),
  };
  for (const [name, rival] of Object.entries(rivals)) {
    conflict(`a higher price and ${name}`, reprice("pen"), rival, "OverLimit");
  }
  independent("lines of one product in two orders", add("o1", "pen"), add("o2", "pen"));

  test("a line waits for its product before it takes its order, so the two do not deadlock", async () => {
    await rival.query(`BEGIN; UPDATE "Product" SET price = 11 WHERE id = 'pen'`);
    const adding = add("o1", "pen")();
    expect(await waits(database, adding)).toBe(true);
    await rival.query(`SELECT FROM "Order" WHERE id = 'o1' FOR NO KEY UPDATE NOWAIT; COMMIT`);
    expect(await adding).toMatchObject({ ok: true });
  });
});

describe("a guard that reads another table", () => {
  const close = (id) => update(app.event.close, id);
  const withdraw = update(app.event.withdraw, "talk");
  const transfer = update(app.booking.transfer, "b1", { userId: "cy" });
  const whileOpen = (o) => app.booking.whileOpen(seatsAt("gig", 1), o);
  const first = (o) => app.booking.first(seatsAt("quiz", 1), o);
  const plain = (sql) => async (o) => {
    await (o.tx ? o.tx.$executeRawUnsafe(sql) : database.query(sql));
    return { ok: true };
  };
  const insert = plain(`INSERT INTO "Booking" VALUES ('new', 2, 'talk', 'di')`);
  const enlarge = plain(`UPDATE "Booking" SET seats = 2 WHERE id = 'b2'`);

  describe.each([
    ["a new row's parent", whileOpen, close("gig"), "NotOpen"],
    ["a stored row's parent", transfer, close("gig"), "NotOpen"],
    ["children, of which plain SQL adds one", withdraw, insert, "HasBookings"],
    ["children, of which plain SQL changes one", withdraw, enlarge, "HasBookings"],
  ])("%s", (_, guarded, rival, refusal) => {
    test("sees the write that it has waited for", async () => {
      expect(await overlap(rival, guarded)).toEqual({ first: "ok", second: refusal, waited: true });
    });
    test("holds until its commit", async () => {
      expect(await overlap(guarded, rival)).toEqual({ first: "ok", second: "ok", waited: true });
    });
  });

  conflict("two that each want no sibling", first, first, "HasBookings");
  independent("a guard and another parent", transfer, close("talk"));

  test("follows a row that moves while it waits", async () => {
    await rival.query(`BEGIN; UPDATE "Event" SET status = 'CLOSED' WHERE id = 'talk'`);
    await mover.query(`BEGIN; UPDATE "Booking" SET "eventId" = 'talk' WHERE id = 'b1'`);
    const transferring = transfer();
    await database.waitUntilBlocked();
    await mover.query("COMMIT");
    expect(await waits(database, transferring)).toBe(true);
    await rival.query("COMMIT");
    expect(await transferring).toMatchObject({ error: { name: "NotOpen" } });
  });
});

describe("a list that a cascade leaves gaps in", () => {
  const actor = { id: "ann", org: "acme" };
  const add = (id, assigneeId) => (o) =>
    app.card.create({ input: { id, lane: "todo", assigneeId } }, { ...o, actor });
  const orders = [
    ["before", destroy(app.user, "bob"), add("c")],
    ["after", add("c"), destroy(app.user, "bob")],
  ];

  test.each(orders)("closes up, %s an append", async (_, first, second) => {
    await add("a", "bob")();
    await add("b")();
    expect(await overlap(first, second)).toEqual({ first: "ok", second: "ok", waited: true });
    const cards = await database.query(`SELECT position || id AS at FROM "Card" ORDER BY 1`);
    expect(cards).toEqual([{ at: "1b" }, { at: "2c" }]);
  });
});
