import fc from "fast-check";
import { beforeAll, describe, expect, test } from "vitest";
import { anyone, InvalidInput } from "sluice-graphql";
import { awkward, openAwkward } from "./support.js";

const { db, prisma } = await openAwkward();

const natives = awkward.resource("Natives", {
  expose: ["id"],
  policy: anyone,
  list: { pageSize: 4, maxPageSize: 50 },
  reads: (r) => ({ squared: r.calculated(({ row }) => row.integer.times(row.integer)) }),
});
const scalars = awkward.resource("Scalars", { expose: ["id"], policy: anyone });
const quoted = awkward.resource("Quoted", { expose: ["group", "order"], policy: anyone });
const app = awkward.createApp({ prisma, resources: { natives, scalars, quoted } });

/** Few values for each column, so that there are ties. Neighbours differ as little as they can. */
const VALUES = {
  text: ["", "a", "A", "é'\"\\"],
  char: ["a", "a b", "abcd"],
  bit: ["0000", "0101"],
  uuid: ["00000000-0000-0000-0000-000000000001", "ffffffff-0000-0000-0000-000000000000"],
  inet: ["10.0.0.1", "10.0.0.0/8", "::1"],
  citext: ["a", "A", "b"],
  boolean: ["true", "false"],
  integer: ["-2147483648", "0", "2147483647"],
  oid: ["1", "4294967295"],
  bigInt: ["9007199254740992", "9007199254740993"],
  double: ["0.1", "0.10000000000000002", "-Infinity", "NaN", "1e300"],
  real: ["0.1", "1.1", "3e38"],
  numeric: ["1.00000000000000000001", "1.00000000000000000002", "1.0", "1.00", "NaN"],
  money: ["-0.01", "1000.50"],
  timestamp: ["2030-01-01 00:00:00.000001", "2030-01-01 00:00:00.000002", "2030-01-01"],
  timestamptz: ["2030-01-01 00:00:00.000001+02", "2030-01-01 00:00:00.000002+02"],
  date: ["2030-01-31", "0001-01-01"],
  time: ["00:00:00", "23:59:59.999"],
  bytes: ["\\x", "\\x00ff"],
} as const;
const COLUMNS = Object.keys(VALUES) as (keyof typeof VALUES)[];

beforeAll(async () => {
  const row = fc.tuple(...COLUMNS.map((name) => fc.constantFrom(null, ...VALUES[name])));
  const names = COLUMNS.map((name) => `"${name}"`).join();
  const places = COLUMNS.map((_, index) => `$${index + 1}`).join();
  for (const values of fc.sample(row, { seed: 1, numRuns: 24 })) {
    await db.query(`INSERT INTO "Natives" (${names}) VALUES (${places})`, values);
  }
});

const ids = ({ nodes }: { nodes: { id: number }[] }) => nodes.map(({ id }) => id);

const sorts = fc
  .uniqueArray(fc.tuple(fc.constantFrom(...COLUMNS, "squared", "id"), fc.boolean()), {
    maxLength: 3,
    selector: ([name]) => name,
  })
  .map((keys) => {
    const sql = (name: string) => (name === "squared" ? `"integer"::numeric ^ 2` : `"${name}"`);
    const all = [...keys, ["id", keys.at(-1)?.[1] ?? false] as const];
    return {
      sort: keys.map(([name, descending]) => (descending ? (`-${name}` as const) : name)),
      orderBy: all.map(([name, descending]) => sql(name) + (descending ? " DESC" : "")).join(),
    };
  });

const inPlainSql = async (orderBy: string) =>
  (await db.query(`SELECT id FROM "Natives" ORDER BY ${orderBy}`)).map(({ id }) => id);

test("pages in either direction make up the order of plain SQL", async () => {
  const property = fc.asyncProperty(
    sorts,
    fc.integer({ min: 2, max: 13 }),
    fc.boolean(),
    async ({ sort, orderBy }, size, forward) => {
      const seen: number[] = [];
      for (let cursor = null, more = true; more;) {
        const paging: object = forward
          ? { first: size, after: cursor }
          : { last: size, before: cursor };
        const page = await app.natives.$list({ sort, ...paging });
        const { hasNextPage, hasPreviousPage, startCursor, endCursor } = page.pageInfo;
        expect(forward ? hasPreviousPage : hasNextPage).toBe(seen.length > 0);
        expect(page.nodes).toHaveLength(Math.min(size, 24 - seen.length));
        seen.splice(forward ? seen.length : 0, 0, ...ids(page));
        [cursor, more] = forward ? [endCursor, hasNextPage] : [startCursor, hasPreviousPage];
      }
      expect(seen).toEqual(await inPlainSql(orderBy));
    },
  );
  await fc.assert(property, { seed: 2, numRuns: 150 });
});

test("two cursors give the rows between them", async () => {
  const place = fc.integer({ min: 1, max: 24 });
  const property = fc.asyncProperty(sorts, place, place, async ({ sort, orderBy }, from, to) => {
    const cursorAt = async (first: number) =>
      (await app.natives.$list({ sort, first })).pageInfo.endCursor;
    const [after, before] = [await cursorAt(from), await cursorAt(to)];
    const page = await app.natives.$list({ sort, after, before, first: 50 });
    expect(ids(page)).toEqual((await inPlainSql(orderBy)).slice(from, to - 1));
  });
  await fc.assert(property, { seed: 3, numRuns: 50 });
});

test("a cursor outlives its row, and holds a mapped enum", async () => {
  const moods = ["PLAIN", "SAD", null, "HAPPY"] as const;
  await prisma.scalars.createMany({ data: moods.map((mood) => ({ mood })) });
  const { pageInfo } = await app.scalars.$list({ sort: ["mood"], first: 2 });
  await prisma.scalars.deleteMany({ where: { mood: { in: ["HAPPY", "SAD"] } } });

  const rest = await app.scalars.$list({ sort: ["mood"], after: pageInfo.endCursor });
  expect(rest.nodes.map(({ mood }) => mood)).toEqual(["PLAIN", null]);
  expect(rest.pageInfo).toMatchObject({ hasPreviousPage: false, hasNextPage: false });
});

test("a composite key settles ties and finds a row", async () => {
  const data = [2, 1].flatMap((order) => ["b", "a"].map((group) => ({ group, order })));
  await prisma.quoted.createMany({ data });
  const { pageInfo } = await app.quoted.$list({ sort: ["count"], first: 1 });
  const { nodes } = await app.quoted.$list({ sort: ["count"], after: pageInfo.endCursor });
  expect(nodes.map(({ group, order }) => group + order)).toEqual(["a2", "b1", "b2"]);
  expect(await app.quoted.$get({ group: "b", order: 2 })).toEqual(nodes[2]);
});

test("the page size has a default, and the count comes only on request", async () => {
  expect(Object.keys(await app.natives.$list())).toEqual(["nodes", "pageInfo"]);
  expect(ids(await app.natives.$list())).toEqual([1, 2, 3, 4]);
  expect(await app.natives.$list({ first: 0, totalCount: true })).toEqual({
    nodes: [],
    pageInfo: { hasNextPage: true, hasPreviousPage: false, startCursor: null, endCursor: null },
    totalCount: 24,
  });
});

describe("bad paging", () => {
  test.each([
    [{ first: -1 }, "first must be at least 0"],
    [{ last: 51 }, "last must be at most 50"],
    [{ first: 1.5 }, "first must be an integer"],
    [{ first: 1, last: 1 }, "last cannot be given together with first"],
    [{ after: "nonsense" }, "after is not a cursor"],
    [{ before: "" }, "before is not a cursor"],
  ])("%j", async (paging, message) => {
    await expect(app.natives.$list(paging)).rejects.toThrow(message);
  });

  test("a cursor of another sort or resource", async () => {
    const after = (await app.natives.$list()).pageInfo.endCursor;
    const message = "after is a cursor of another list or sort";
    await expect(app.natives.$list({ sort: ["-id"], after })).rejects.toThrow(message);
    await expect(app.scalars.$list({ after })).rejects.toThrow(message);
  });

  test("an altered cursor is refused or used, but never fails in the database", async () => {
    const odd = ["", "\0", "0x10", "1e999", "1e-999", "1e39", "9".repeat(30), "2030-02-30", "NaN"];
    for (const name of [...COLUMNS, "squared"] as const) {
      const cursor = (await app.natives.$list({ sort: [name] })).pageInfo.endCursor ?? "";
      const [mark, , id] = JSON.parse(Buffer.from(cursor, "base64url").toString());
      for (const value of [...odd, "infinity", 5, {}]) {
        const after = Buffer.from(JSON.stringify([mark, value, id])).toString("base64url");
        await app.natives
          .$list({ sort: [name], after })
          .catch((error) => expect(error, `${name}: ${value}`).toBeInstanceOf(InvalidInput));
      }
    }
  });
});
