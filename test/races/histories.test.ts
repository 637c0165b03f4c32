import fc from "fast-check";
import { expect, test } from "vitest";
import { resources as exampleResources } from "../../example/resources/index.js";
import { clubOn, reset, resources as clubResources } from "../rules/club.js";
import { exampleApp, tally } from "../support/apps.js";
import { createDatabase } from "../support/database.js";
import { timeouts } from "./overlap.js";

const CLIENTS = 8;
const [example, club] = [await createDatabase("example"), await createDatabase("club")];

const one = fc.constantFrom;
const int = (min, max) => fc.integer({ min, max });
const creating = (input) => fc.record({ input: fc.record(input) });
const finding = (id) => fc.record({ id });
const changing = (id, input, requiredKeys = []) =>
  fc.record({ id, input: fc.record(input, { requiredKeys }) });

/** A query for the lists of a table whose positions are not 1..n. */
const misplaced = (table, scope, position = "position") => `SELECT FROM (
  SELECT ${position} AS at, row_number() OVER (PARTITION BY ${scope} ORDER BY ${position}) FROM "${table}"
) AS ranked WHERE at <> row_number`;

/**
 * Has clients make random calls, alone or two in a batch, on both apps at once. After every call
 * one statement looks for broken rules, so that a later write cannot hide one. An untyped error
 * rejects. Returns the results of each action.
 */
async function play({ database, apps, paramsOf, broken, seed, actor }) {
  const names = Object.keys(paramsOf);
  const step = one(...names).chain((name) =>
    fc.record({ name: one(name), items: fc.array(paramsOf[name], { minLength: 1, maxLength: 2 }) }),
  );
  const steps = fc.sample(step, { seed, numRuns: 160, unbiased: true });
  const audit = Object.entries(broken)
    .map(([rule, query]) => `SELECT '${rule}' AS rule WHERE EXISTS (${query})`)
    .join(" UNION ALL ");
  const results = Object.fromEntries(names.map((name) => [name, []]));

  async function client(app) {
    for (let next; (next = steps.pop());) {
      const [resource, action] = next.name.split(".");
      const run = app[resource][action];
      const answers = await (next.items.length === 1
        ? run(next.items[0], { actor })
        : run.many(next.items, { actor, atomic: false }));
      results[next.name].push(...[answers].flat());
      expect(await database.query(audit)).toEqual([]);
    }
  }
  const clients = Array.from({ length: CLIENTS }, (_, index) => client(apps[index % 2]));
  const failures = (await Promise.allSettled(clients)).flatMap(({ reason }) => reason ?? []);
  expect(failures).toEqual([]);
  expect(tally(Object.values(results).flat())).not.toHaveProperty("Busy");
  return results;
}

const uuid = (n) => `00000000-0000-4000-8000-00000000000${n}`;
const id = one(1, 2, 3).map(uuid);
const parent = one(1, 2).map(uuid);
const name = one("a", "b", "c");
const day = (min, max) => int(min, max).map((n) => `2030-01-${n}`);
const [startDate, date, endDate] = [day(10, 16), day(11, 19), day(14, 20)];

const exampleParams = {
  "subscriber.register": creating({ email: one("a@b.c", "d@e.f") }),
  "listing.sync": creating({ id, name, transactionTime: int(1, 99) }),
  "quota.create": creating({ name, limit: int(-1, 9), maxSize: int(1, 3) }),
  "quota.consume": changing(parent, { size: int(1, 4) }, ["size"]),
  "machineType.create": creating({ name }),
  "machineType.archive": finding(id),
  "machineType.unarchive": finding(id),
  "machineType.destroy": finding(id),
  "machine.create": creating({ name, machineTypeId: id }),
  "machine.archive": finding(id),
  "machine.unarchive": finding(id),
  "sprint.create": creating({
    ...{ name, startDate, endDate },
    activities: fc.array(fc.record({ name, date }), { maxLength: 2 }),
  }),
  "sprint.update": changing(parent, {
    ...{ startDate, endDate },
    activities: fc.array(fc.record({ id, date }), { maxLength: 1 }),
  }),
  "activity.create": creating({ name, date, sprintId: parent }),
  "activity.update": changing(id, { date, sprintId: parent }),
  "board.create": creating({ name }),
  "column.create": creating({ name, boardId: parent, position: int(1, 5) }),
  "column.move": changing(id, { position: int(1, 5), boardId: parent }, ["position"]),
  "column.destroy": finding(one(3, 4, 5).map(uuid)),
  "invoice.issue": creating({ series: one("A", "B") }),
  "project.create": creating({ name }),
  "task.import": creating({ externalId: name, title: name, projectId: id }),
  "task.update": changing(parent, { version: int(1, 3), title: name }, ["version"]),
};

const exampleRules = {
  machine: `SELECT FROM "Machine" m JOIN "MachineType" t ON t.id = m."machineTypeId"
    WHERE m."archivedAt" IS NULL AND t."archivedAt" IS NOT NULL`,
  activity: `SELECT FROM "Activity" a JOIN "Sprint" s ON s.id = a."sprintId"
    WHERE a.date NOT BETWEEN s."startDate" AND s."endDate"`,
  column: misplaced("Column", '"boardId"'),
  invoice: misplaced("Invoice", "series", "number"),
  quota: `SELECT FROM "Quota" WHERE count > "limit"`,
  welcome: `SELECT FROM "Subscriber" s
    WHERE (SELECT count(*) FROM "WelcomeMessage" WHERE "subscriberId" = s.id) <> 1`,
  task: `SELECT FROM "Task" t JOIN "Project" p ON p.id = t."projectId" WHERE t."orgId" <> p."orgId"`,
};

const rows = (count, columns) => `SELECT ('${uuid("")}' || n)::uuid, ${columns}
  FROM generate_series(1, ${count}) AS n`;
const exampleRows = `
  TRUNCATE "Subscriber", "Listing", "Quota", "MachineType", "Sprint", "Board", "Invoice", "Project" CASCADE;
  INSERT INTO "Quota" ${rows(2, "'q' || n, 0, 10, 3")};
  INSERT INTO "MachineType" ${rows(3, "'t'")};
  INSERT INTO "Machine" ${rows(3, `'m', now(), '${uuid(1)}'`)};
  INSERT INTO "Sprint" ${rows(2, "'s', '2030-01-10', '2030-01-20'")};
  INSERT INTO "Activity" ${rows(3, `'a', '2030-01-15', '${uuid(1)}'`)};
  INSERT INTO "Board" ${rows(2, "'b'")};
  INSERT INTO "Column" ${rows(5, `'c', n, '${uuid(1)}'`)};
  INSERT INTO "Project" ${rows(3, "CASE n WHEN 3 THEN 'other' ELSE 'acme' END, 'p'")};
  INSERT INTO "Task" ${rows(2, `'acme', 'x' || n, 't', 1, '${uuid(1)}'`)}`;

const exampleApps = [
  await exampleApp(example, { timeouts }),
  await exampleApp(example, { timeouts }),
];

test("the histories call every action of the example", () => {
  const actions = Object.entries(exampleResources).flatMap(([resource, { definition }]) =>
    [...definition.actions.keys()].map((action) => `${resource}.${action}`),
  );
  expect(Object.keys(exampleParams).sort()).toEqual(actions.sort());
});

test.each([1, 2, 3])("a random history of the example breaks no rule (seed %i)", async (seed) => {
  await example.query(exampleRows);
  const results = await play({
    database: example,
    apps: exampleApps.map(({ app }) => app),
    paramsOf: exampleParams,
    broken: exampleRules,
    actor: { id: "ann", org: "acme", role: "member" },
    seed,
  });
  const successes = (action) => results[action].filter(({ ok }) => ok).length;
  const [counts] = await example.query(`SELECT (SELECT count(*)::int FROM "Column") AS columns,
    (SELECT count(*)::int FROM "Invoice") AS invoices`);
  expect(counts).toEqual({
    columns: 5 + successes("column.create") - successes("column.destroy"),
    invoices: results["invoice.issue"].length,
  });
  expect(exampleApps.flatMap(({ log }) => log.filter(({ level }) => level === "error"))).toEqual(
    [],
  );
});

const [userId, teamId] = [one("ann", "bob", "cy"), one("red", "blue")];
const [eventId, venueId] = [one("gig", "talk"), one("hall", "club")];
const [orderId, productId] = [one("o1", "o2"), one("pen", "ink", "pad")];
const [role, seats, capacity] = [one("OWNER", "MEMBER"), int(1, 5), int(6, 22)];
const [bookingId, cardId, lane] = [one("b1", "b2", "b3"), one(..."pqrstu"), one("todo", "done")];

const clubParams = {
  "membership.assign": creating({ teamId, userId, role }),
  "membership.update": changing(userId, { teamId, role }),
  "membership.destroy": finding(userId),
  "team.update": changing(teamId, {
    members: fc.array(fc.record({ id: userId, role }), { maxLength: 2 }),
  }),
  "user.destroy": finding(one("bob", "nobody", "no one")),
  "venue.resize": changing(venueId, { capacity }, ["capacity"]),
  "event.update": changing(eventId, { capacity, venueId }),
  "booking.store": creating({ id: bookingId, eventId, seats, userId: one("di") }),
  "booking.whileOpen": creating({ eventId, seats: one(1), userId: one("di") }),
  "booking.update": changing(bookingId, { eventId, seats }),
  "booking.destroy": finding(bookingId),
  "order.update": changing(orderId, { limit: int(40, 100) }, ["limit"]),
  "orderLine.update": changing(one("l1", "l2", "l3"), { orderId, productId, quantity: int(1, 5) }),
  "product.reprice": changing(productId, { price: int(5, 25) }, ["price"]),
  "card.create": creating({ id: cardId, lane, position: int(1, 3), assigneeId: userId }),
  "card.move": changing(cardId, { lane, position: int(1, 3) }),
  "card.destroy": finding(cardId),
};

const clubRules = {
  owner: `SELECT FROM "Team" t
    WHERE NOT EXISTS (SELECT FROM "Membership" WHERE "teamId" = t.id AND role = 'OWNER')`,
  seats: `SELECT FROM "Event" e WHERE capacity < (SELECT sum(seats) FROM "Booking" WHERE "eventId" = e.id)`,
  venue: `SELECT FROM "Event" e JOIN "Venue" v ON v.id = e."venueId" WHERE e.capacity > v.capacity`,
  order: `SELECT FROM "Order" o WHERE "limit" < (SELECT sum(quantity * price)
    FROM "OrderLine" JOIN "Product" p ON p.id = "productId" WHERE "orderId" = o.id)`,
  card: misplaced("Card", "lane"),
};

const clubApps = [1, 2].map(() => clubOn(club).appOf(clubResources, { timeouts }));

test.each([1, 2, 3])("a random history of the club breaks no rule (seed %i)", async (seed) => {
  await reset(club);
  const results = await play({
    database: club,
    apps: clubApps,
    paramsOf: clubParams,
    broken: clubRules,
    actor: { id: "ann", org: "acme" },
    seed,
  });
  expect(tally(Object.values(results).flat()).ok).toBeGreaterThan(40);
});
