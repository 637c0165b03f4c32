import { beforeAll, expect, test } from "vitest";
import { anyone, createSchema, createServer } from "sluice-graphql";
import { clientOf, club, openClub } from "./support.js";

const { db, prisma, sentBy } = await openClub();

const team = club.resource("Team", {
  expose: ["id", "name", "events"],
  policy: anyone,
  list: true,
  relations: { events: "connection" },
  actions: (a) => ({ rename: a.update().accept("name") }),
});
const event = club.resource("Event", {
  expose: ["id", "team", "bookings"],
  policy: anyone,
  list: { filter: ["name", "capacity", "venueId"], sort: ["capacity", "venueId"] },
  relations: { bookings: { max: 3 } },
  reads: (r) => ({
    free: r.calculated(({ row }) => row.capacity.minus(row.bookings.sum((it) => it.seats))),
  }),
});
const booking = club.resource("Booking", {
  expose: ["id", "seats", "event", "user"],
  policy: anyone,
  reads: (r) => ({ label: r.calculated(({ row }) => row.user.name.concat(":").concat(row.id)) }),
  actions: (a) => ({
    create: a.create().accept("eventId", "userId").bulk(),
    resize: a.update().accept("seats"),
    destroy: a.destroy(),
  }),
});
const user = club.resource("User", { expose: ["name"], policy: anyone });
const app = club.createApp({ prisma, resources: { team, event, booking, user } });
const { send, data } = clientOf(createSchema(app));

// 100 teams have 10 events each, and each event has 2 bookings.
beforeAll(() =>
  db.query(`
    INSERT INTO "User" (id, name) VALUES ('u', 'Ann');
    INSERT INTO "Team" (id, name) SELECT 't' || n, 'Team' FROM generate_series(100, 199) n;
    INSERT INTO "Event" (id, name, capacity, "teamId")
      SELECT 'e' || n, 'Event', 10 + n % 10, 't' || n / 10 FROM generate_series(1000, 1999) n;
    INSERT INTO "Booking" (id, "eventId", "userId")
      SELECT 'b' || n, 'e' || n / 2, 'u' FROM generate_series(2000, 3999) n;
  `),
);

const threeLevels = (first: number) =>
  `{ teams(first: ${first}) { nodes { id events { nodes { id bookings { id } } } } } }`;

test("a three-level query takes three statements, for 10 rows or 1,000", async () => {
  expect(await sentBy(() => data(threeLevels(1)))).toHaveLength(3);
  expect(await sentBy(() => data(threeLevels(100)))).toHaveLength(3);

  const range = (from: number, length: number) => Array.from({ length }, (_, n) => from + n);
  const bookingsOf = (n: number) => range(n * 2, 2).map((b) => ({ id: `b${b}` }));
  const eventsOf = (n: number) =>
    range(n * 10, 10).map((e) => ({ id: `e${e}`, bookings: bookingsOf(e) }));
  expect((await data(threeLevels(100))).teams.nodes).toEqual(
    range(100, 100).map((n) => ({ id: `t${n}`, events: { nodes: eventsOf(n) } })),
  );
});

test("each count, calculated field and to-one relation adds one statement", async () => {
  const source = `{ teams(first: 100) { nodes { events(last: 2, sort: CAPACITY_DESC) {
    totalCount pageInfo { hasPreviousPage } edges { node { free team { id } } }
  } } } }`;
  expect(await sentBy(() => data(source))).toHaveLength(5);
  expect((await data(source)).teams.nodes[99].events).toEqual({
    totalCount: 10,
    pageInfo: { hasPreviousPage: true },
    edges: [9, 8].map((free) => ({ node: { free, team: { id: "t199" } } })),
  });
});

test("a count alone reads no page, and look-ups by key share a statement", async () => {
  expect(await sentBy(() => data("{ events { totalCount } }"))).toEqual([
    expect.stringContaining("count(*)"),
  ]);
  const source = `{ a: team(id: "t100") { id } b: team(id: "none") { id } c: team(id: "t101") { id } }`;
  expect(await sentBy(() => data(source))).toHaveLength(1);
  expect(await data(source)).toEqual({ a: { id: "t100" }, b: null, c: { id: "t101" } });
});

test("one relation under two sets of arguments keeps them apart", async () => {
  const source = `query ($n: Int) { team(id: "t100") {
    a: events(first: $n) { nodes { id } } b: events(last: 1) { nodes { id } }
  } }`;
  expect((await data(source, {}, { n: 1 })).team).toEqual({
    a: { nodes: [{ id: "e1000" }] },
    b: { nodes: [{ id: "e1009" }] },
  });
  expect((await data(source, {}, { n: 2 })).team.a.nodes).toHaveLength(2);
});

test("the server batches alike once it has compiled a query", async () => {
  const server = createServer(app);
  const query = `query ($n: Int) { teams(first: 100) { nodes { events(first: $n) {
    pageInfo { hasNextPage } nodes { free bookings { id } }
  } } } }`;
  await app.$ready();
  for (const n of [1, 2, 3, 10, 4]) {
    const request = new Request("http://127.0.0.1/graphql", {
      method: "POST",
      headers: { "content-type": "application/json" },
      body: JSON.stringify({ query, variables: { n } }),
    });
    const sent = await sentBy(async () => {
      const { data } = JSON.parse(await (await server.fetch(request)).text());
      expect(data.teams.nodes[99].events.nodes).toHaveLength(n);
      expect(data.teams.nodes[99].events.pageInfo).toEqual({ hasNextPage: n < 10 });
    });
    expect(sent).toHaveLength(4);
  }
  await server.close();
});

test("the SQL does not vary with a client's values", async () => {
  const source = `query ($filter: EventFilter, $first: Int, $after: String) {
    events(filter: $filter, first: $first, after: $after, sort: VENUE_ID_ASC) { edges { cursor } }
  }`;
  await db.query(`
    INSERT INTO "Venue" (id, name, capacity) VALUES ('v', '', 1);
    UPDATE "Event" SET "venueId" = 'v' WHERE id = 'e1999'`);
  const [withVenue, without] = (await data(source, {}, { first: 2 })).events.edges;
  const one = { name: { in: ["a"], contains: "'" }, venueId: { isNull: true } };
  const other = { venueId: { isNull: false }, name: { contains: "%", in: ["b", "c"] } };
  expect(
    await sentBy(() => data(source, {}, { filter: one, first: 1, after: withVenue.cursor })),
  ).toEqual(
    await sentBy(() => data(source, {}, { filter: other, first: 7, after: without.cursor })),
  );
});

test("a request's rows are bounded, counting a row each time that it appears", async () => {
  expect((await send(threeLevels(1), { maxRows: 32 })).errors).toBeUndefined();
  const cycle = `{ event(id: "e1000") { bookings { event { bookings { event { bookings { id } } } } } } }`;
  for (const [source, maxRows] of [
    [threeLevels(1), 31],
    [cycle, 20],
  ] as const) {
    expect((await send(source, { maxRows })).errors[0]).toMatchObject({
      message: `The request reads too many rows: the "rows" limit is ${maxRows}.`,
      extensions: { code: "LIMIT_EXCEEDED", limit: "rows" },
    });
  }
});

test("a later mutation's payload has nothing from an earlier one's", async () => {
  const resize = (seats: number) => `resizeBooking(id: "b3000", input: { seats: ${seats} }) {
    ... on ResizeBookingSuccess { data { event { free bookings { seats } team { name } } } }
  }`;
  const { before, after } = await data(`mutation {
    before: ${resize(2)}
    renameTeam(id: "t150", input: { name: "Renamed" }) { __typename }
    after: ${resize(5)}
  }`);
  const expected = (seats: number, name: string) => ({
    data: { event: { free: 9 - seats, bookings: [{ seats }, { seats: 1 }], team: { name } } },
  });
  expect([before, after]).toEqual([expected(2, "Team"), expected(5, "Renamed")]);
});

test("a destroyed record still has its calculated fields and relations", async () => {
  const { destroyBooking } = await data(`mutation { destroyBooking(id: "b3998") {
    ... on DestroyBookingSuccess { data { label event { bookings { id } } } }
  } }`);
  expect(destroyBooking.data).toEqual({
    label: "Ann:b3998",
    event: { bookings: [{ id: "b3999" }] },
  });
});

test("a bulk payload is read together, and a list over its cap is an error", async () => {
  const create = (selection: string) => `mutation ($inputs: [CreateBookingInput!]!) {
    createBookings(inputs: $inputs) { ... on CreateBookingSuccess { data { ${selection} } } }
  }`;
  const inputs = Array.from({ length: 50 }, (_, n) => ({ eventId: `e${1900 + n}`, userId: "u" }));
  const source = `{ event(id: "e1900") { bookings { id } } }`;

  await data(create("id"), {}, { inputs });
  expect((await data(source)).event.bookings).toHaveLength(3);

  const sent = await sentBy(() => data(create("event { id }"), {}, { inputs }));
  expect(sent.filter((text) => text.includes("AS wanted, LATERAL"))).toHaveLength(1);
  expect(await send(source)).toMatchObject({
    data: { event: null },
    errors: [{ message: 'Event.bookings has too many rows: the "list" limit is 3.' }],
  });
});
