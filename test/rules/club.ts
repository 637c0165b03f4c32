/** The club with a rule of each shape, for the tests of rules and of races. */
import { anyone, defineError, error, t } from "sluice-graphql";
import { club, connectClub, createLog } from "../support/apps.js";
import type { TestDatabase } from "../support/database.js";

const { resource } = club;

export const NoOwner = defineError("NoOwner", { message: "A team needs an owner" });
export const SoldOut = defineError("SoldOut", { fields: { over: t.int() }, message: "Sold out" });
export const VenueTooSmall = defineError("VenueTooSmall", { message: "The venue is too small" });
export const OverLimit = defineError("OverLimit", { message: "The order is over its limit" });
export const NotOpen = defineError("NotOpen", { message: "The event is not open" });
export const HasBookings = defineError("HasBookings", { message: "The event has bookings" });

export const open = { expose: ["id"], policy: anyone };

export const membership = resource("Membership", {
  ...open,
  actions: (a) => ({
    create: a.create().accept("teamId", "userId", "role"),
    update: a.update().accept("teamId", "role"),
    assign: a.upsert({ on: ["teamId", "userId"] }).accept("teamId", "userId", "role"),
    destroy: a.destroy(),
  }),
});

export const team = resource("Team", {
  ...open,
  invariants: {
    hasOwner: {
      holds: ({ row }) => row.memberships.exists((each) => each.role.eq("OWNER")),
      otherwise: error(NoOwner),
    },
  },
  actions: (a) => ({
    create: a.create().accept("name").nested("members", membership, "create"),
    update: a.update().accept("name").nested("members", membership, "update"),
    rename: a.update().accept("name"),
    destroy: a.destroy(),
  }),
});

export const user = resource("User", {
  ...open,
  actions: (a) => ({ rename: a.update().accept("name"), destroy: a.destroy() }),
});

export const venue = resource("Venue", {
  ...open,
  actions: (a) => ({
    create: a.create().accept("name", "capacity"),
    resize: a.update().accept("capacity"),
    destroy: a.destroy(),
  }),
});

const booked = (event) => event.bookings.sum((each) => each.seats);

export const booking = resource("Booking", {
  ...open,
  actions: (a) => {
    const create = a.create().accept("eventId", "userId", "seats");
    return {
      create,
      update: a.update().accept("eventId", "seats"),
      handOver: a.update().accept("userId"),
      store: a.upsert({ on: "id" }).accept("id", "eventId", "userId", "seats"),
      destroy: a.destroy(),
      whileOpen: create.ensure(({ next }) => next.event.status.eq("OPEN"), error(NotOpen)),
      first: create.ensure(({ next }) => next.event.bookings.exists().not(), error(HasBookings)),
      transfer: a
        .update()
        .accept("userId")
        .ensure(({ row }) => row.event.status.eq("OPEN"), error(NotOpen)),
    };
  },
});

export const event = resource("Event", {
  ...open,
  version: "version",
  archive: { field: "archivedAt", hide: true },
  invariants: {
    seatsFit: {
      holds: ({ row }) => booked(row).lte(row.capacity),
      otherwise: ({ row }) => error(SoldOut, { over: booked(row).minus(row.capacity) }),
    },
    fitsVenue: {
      holds: ({ row }) => row.venueId.isNull().or(row.capacity.lte(row.venue.capacity)),
      otherwise: error(VenueTooSmall),
    },
  },
  actions: (a) => ({
    create: a.create().accept("name", "capacity", "teamId", "venueId"),
    update: a.update().accept("capacity", "venueId"),
    rename: a.update().accept("name"),
    close: a.update().transition("status", { from: ["OPEN"], to: "CLOSED" }),
    withdraw: a
      .update()
      .transition("status", { from: ["OPEN"], to: "DRAFT" })
      .ensure(
        ({ row }) => row.bookings.exists((each) => each.seats.gt(1)).not(),
        error(HasBookings),
      ),
    archive: a.archive(),
    unarchive: a.unarchive(),
    destroy: a.destroy().optimisticLock(),
  }),
});

export const order = resource("Order", {
  ...open,
  invariants: {
    withinLimit: {
      holds: ({ row }) =>
        row.lines.sum((line) => line.quantity.times(line.product.price)).lte(row.limit),
      otherwise: error(OverLimit),
    },
  },
  actions: (a) => ({ update: a.update().accept("limit") }),
});

export const orderLine = resource("OrderLine", {
  ...open,
  actions: (a) => ({
    create: a.create().accept("orderId", "productId", "quantity"),
    update: a.update().accept("orderId", "productId", "quantity"),
  }),
});

export const product = resource("Product", {
  ...open,
  actions: (a) => ({ reprice: a.update().accept("price") }),
});

export const card = resource("Card", {
  ...open,
  tenant: { field: "orgId", from: "org" },
  ordered: { position: "position", scope: ["lane"] },
  actions: (a) => ({
    create: a.create().accept("id", "lane", "position", "assigneeId"),
    move: a.update().accept("lane", "position"),
    rename: a.update().accept("title"),
    destroy: a.destroy(),
  }),
});

export const resources = {
  ...{ membership, team, user, venue, booking, event },
  ...{ order, orderLine, product, card },
};

/** Makes apps on one pool. `sentBy` gives the statements that some work sends. */
export function clubOn(database: TestDatabase) {
  const { prisma, statements } = connectClub(database);
  const appOf = (own, settings = {}) =>
    club.createApp({ prisma, resources: own, logger: createLog(), ...settings });
  async function sentBy(work) {
    statements.length = 0;
    await work();
    return [...statements];
  }
  return { prisma, appOf, sentBy };
}

/**
 * Ann and Bob own the red team, and Cy the blue. The gig has 4 of its 10 seats booked, the talk 1 and
 * the quiz none. Orders o1 and o2 each have 40 of their 100 spent.
 */
export const reset = (database: TestDatabase) =>
  database.query(`
    DELETE FROM "Event"; DELETE FROM "Team"; DELETE FROM "Venue"; DELETE FROM "Card";
    DELETE FROM "User"; DELETE FROM "Order"; DELETE FROM "Product";
    INSERT INTO "User" (id, name) VALUES ('ann', 'Ann'), ('bob', 'Bob'), ('cy', 'Cy'), ('di', 'Di');
    INSERT INTO "Team" (id, name) VALUES ('red', 'Red'), ('blue', 'Blue');
    INSERT INTO "Membership" (id, role, "teamId", "userId") VALUES
      ('ann', 'OWNER', 'red', 'ann'), ('bob', 'OWNER', 'red', 'bob'), ('cy', 'OWNER', 'blue', 'cy');
    INSERT INTO "Venue" (id, name, capacity) VALUES ('hall', 'Hall', 20), ('club', 'Club', 20);
    INSERT INTO "Event" (id, name, capacity, status, "venueId", "teamId") VALUES
      ('gig', 'Gig', 10, 'OPEN', 'hall', 'blue'), ('talk', 'Talk', 10, 'OPEN', 'hall', 'blue'),
      ('quiz', 'Quiz', 10, 'OPEN', NULL, 'blue');
    INSERT INTO "Booking" (id, seats, "eventId", "userId") VALUES
      ('b1', 4, 'gig', 'di'), ('b2', 1, 'talk', 'di');
    INSERT INTO "Order" (id, "limit") VALUES ('o1', 100), ('o2', 100);
    INSERT INTO "Product" (id, name, price) VALUES ('pen', 'Pen', 10), ('ink', 'Ink', 10), ('pad', 'Pad', 10);
    INSERT INTO "OrderLine" (id, quantity, "orderId", "productId") VALUES
      ('l1', 2, 'o1', 'pen'), ('l2', 2, 'o1', 'ink'), ('l3', 4, 'o2', 'pad')`);
