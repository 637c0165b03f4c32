import { error, t } from "sluice-graphql";
import { beforeEach, expect, test } from "vitest";
import { club } from "../support/apps.js";
import { createDatabase } from "../support/database.js";
import { booking, card, clubOn, NotOpen, open, reset, resources } from "./club.js";

const database = await createDatabase("club");
// Sluice must choose its level, not inherit it.
await database.query(
  `ALTER DATABASE "${database.name}" SET default_transaction_isolation = 'serializable'`,
);
const { appOf, prisma } = clubOn(database);
const app = appOf(resources);
beforeEach(() => reset(database));

const appWith = (model, action) =>
  appOf({
    ...resources,
    [model.toLowerCase()]: club.resource(model, { ...open, actions: (a) => ({ act: action(a) }) }),
  });

test.each([
  ["readCommitted", "read committed"],
  ["repeatableRead", "repeatable read"],
  ["serializable", "serializable"],
])("%s is the transaction's level", async (level, shown) => {
  const show = async ({ tx }) =>
    (await tx.$queryRaw`SHOW transaction_isolation`)[0].transaction_isolation;
  const { user } = appWith("User", (a) =>
    a.generic().isolation(level).returns(t.string()).run(show),
  );
  expect(await user.act()).toEqual({ ok: true, data: shown });
});

test.each([
  ["an invariant", "Booking", (a) => a.update().accept("seats"), "serializable"],
  ["a cascade to one", "User", (a) => a.destroy(), "repeatableRead"],
  [
    "a guard",
    "Booking",
    (a) => a.update().ensure(({ row }) => row.user.name.ne(""), error(NotOpen)),
    "serializable",
  ],
  ["a named lock", "User", (a) => a.update().lock("any"), "repeatableRead"],
])("a level above read committed is refused with %s", (_, model, action, level) => {
  expect(() => appWith(model, (a) => action(a).isolation(level))).toThrow(/snapshot would predate/);
});

test.each([
  [
    "an invariant",
    ({ call }) => call(booking).create({ input: { eventId: "gig", userId: "ann" } }),
  ],
  ["a list", ({ call }) => call(card).create({ input: { lane: "todo" } })],
  [
    "updateMany",
    ({ updateMany }) =>
      updateMany(booking, { where: ({ row }) => row.seats.gt(0), set: () => ({ seats: 2 }) }),
  ],
])("a stricter transaction cannot be joined with %s", async (_, work) => {
  const running = app.$transaction(work, { isolation: "repeatableRead", tenant: "acme" });
  await expect(running).rejects.toThrow(/repeatable read/);
  expect(
    (await prisma.booking.findMany({ orderBy: { id: "asc" } })).map(({ seats }) => seats),
  ).toEqual([4, 1]);
});

test("the default is read committed, whatever the database's", async () => {
  const { data } = await app.$transaction(({ tx }) => tx.$queryRaw`SHOW transaction_isolation`);
  expect(data).toEqual([{ transaction_isolation: "read committed" }]);
});
