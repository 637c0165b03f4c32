import { beforeAll, expect, test } from "vitest";
import { anyone, createSchema } from "sluice-graphql";
import { awkward, clientOf, openAwkward } from "./support.js";

const { db, prisma } = await openAwkward();
const open = { expose: ["id"], policy: anyone } as const;

const resources = {
  scalars: awkward.resource("Scalars", {
    ...open,
    list: {
      query: "allScalars",
      filter: ["id", "string", "int", "bigInt", "decimal", "boolean", "dateTime", "bytes", "mood"],
    },
  }),
  natives: awkward.resource("Natives", {
    ...open,
    list: { query: "allNatives", filter: ["uuid", "citext", "money", "real", "date", "time"] },
  }),
  lists: awkward.resource("Lists", {
    ...open,
    list: { query: "allLists", filter: ["varChars", "moods"] },
  }),
  folder: awkward.resource("Folder", { ...open, list: { filter: ["name", "parent", "children"] } }),
  person: awkward.resource("Person", {
    expose: ["id", "follows", "followers"],
    policy: anyone,
    plural: "People",
    list: { filter: ["id", "follows"] },
  }),
};
const { send, data } = clientOf(createSchema(awkward.createApp({ prisma, resources })));

beforeAll(async () => {
  await db.query(`
    INSERT INTO "Scalars" (string, int, "bigInt", decimal, boolean, "dateTime", bytes, mood) VALUES
      ('50% off', 1, 9007199254740992, 1.00000000000000000001, true, '2030-01-01', '\\x00', 'very happy'),
      ('a_b', 2, 9007199254740993, 1.00000000000000000002, false, '2030-06-01', '\\xff', 'PLAIN'),
      (NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL);
    INSERT INTO "Natives" (uuid, citext, money, real, date, time) VALUES
      ('abcdef00-0000-0000-0000-000000000000', 'Ann', 1.5, 0.1, '2030-01-31', '09:30'),
      (NULL, 'Bob', 2, 0.2, '2030-02-01', '10:00');
    INSERT INTO "Lists" ("varChars", moods) VALUES ('{a,b}', '{very happy}'), ('{b}', '{}'), (NULL, NULL);
    INSERT INTO "Folder" (name, "parentId") VALUES ('root', NULL), ('a', 1), ('b', 1), ('a', 2);
  `);
  await prisma.person.create({ data: {} });
  await prisma.person.create({ data: { follows: { connect: { id: 1 } } } });
});

test.each([
  ["allScalars", "{}", [1, 2, 3]],
  ["allScalars", '{ id: { in: [1, "3"] } }', [1, 3]],
  ["allScalars", '{ string: { contains: "%" } }', [1]],
  ["allScalars", '{ string: { startsWith: "a_", endsWith: "b" } }', [2]],
  ["allScalars", "{ int: { ne: 1 } }", [2]],
  ["allScalars", "{ not: { int: { eq: 1 } } }", [2, 3]],
  ["allScalars", "{ int: { notIn: [2] } }", [1]],
  ["allScalars", "{ int: { in: [] } }", []],
  ["allScalars", "{ int: { gt: 0, lt: 2 } }", [1]],
  ["allScalars", "{ or: [{ int: { isNull: true } }, { boolean: { eq: false } }] }", [2, 3]],
  ["allScalars", "{ and: [{ int: { isNull: false } }, { int: { lte: 1 } }] }", [1]],
  ["allScalars", "{ or: [] }", []],
  ["allScalars", "{ bigInt: { eq: 9007199254740993 } }", [2]],
  ["allScalars", "{ decimal: { gte: 1.00000000000000000002 } }", [2]],
  ["allScalars", '{ dateTime: { eq: "2030-01-01T02:00:00+02:00" } }', [1]],
  ["allScalars", '{ bytes: { eq: "/w==" } }', [2]],
  ["allScalars", "{ mood: { in: [HAPPY, SAD] } }", [1]],
  ["allNatives", '{ uuid: { startsWith: "abc" } }', [1]],
  ["allNatives", '{ citext: { eq: "ANN" } }', [1]],
  ["allNatives", '{ citext: { in: ["BOB"] } }', [2]],
  ["allNatives", "{ money: { in: [1.5] }, real: { eq: 0.1 } }", [1]],
  ["allNatives", '{ date: { gt: "2030-01-31" }, time: { gte: "10:00:00" } }', [2]],
  ["allLists", '{ varChars: { has: "b" } }', [1, 2]],
  ["allLists", '{ varChars: { hasEvery: ["a", "b"] }, moods: { hasSome: [HAPPY] } }', [1]],
  ["allLists", "{ moods: { isEmpty: true } }", [2, 3]],
  ["folders", '{ parent: { parent: { name: { eq: "root" } } } }', [4]],
  ["folders", "{ not: { parent: {} } }", [1]],
  ["folders", '{ children: { some: { name: { eq: "a" } } } }', [1, 2]],
  ["folders", '{ children: { every: { name: { eq: "a" } } } }', [2, 3, 4]],
  ["folders", '{ children: { none: { name: { eq: "b" } }, some: {} } }', [2]],
  ["people", "{ follows: { some: { id: { eq: 1 } } } }", [2]],
])("%s(filter: %s)", async (query, filter, ids) => {
  const { it } = await data(`{ it: ${query}(filter: ${filter}) { nodes { id } } }`);
  expect(it.nodes).toEqual(ids.map((id) => ({ id: String(id) })));
});

test.each([
  ["allScalars", "{ int: { eq: null } }", "filter.int.eq", "required"],
  ["allScalars", "{ int: null }", "filter.int", "required"],
  ["allScalars", '{ id: { in: [1, "x"] } }', "filter.id.in.1", "invalid_type"],
  ["allScalars", '{ string: { eq: "\\u0000" } }', "filter.string.eq", "invalid_character"],
  ["allScalars", `{ or: [${"{} ".repeat(200)}] }`, "filter", "too_complex"],
  ["allNatives", '{ or: { date: { eq: "2030-02-30" } } }', "filter.or.0.date.eq", "invalid_format"],
  [
    "folders",
    "{ parent: { parent: { parent: { parent: {} } } } }",
    "filter.parent.parent.parent.parent",
    "too_deep",
  ],
])("%s refuses filter %#", async (query, filter, path, code) => {
  const { errors } = await send(`{ ${query}(filter: ${filter}) { totalCount } }`);
  expect(errors[0].extensions).toMatchObject({
    code: "INVALID_INPUT",
    issues: [{ path: path.split("."), code }],
  });
});

test("a model's many-to-many relation with itself is read the right way round", async () => {
  const { person } = await data("{ person(id: 2) { follows { id } followers { id } } }");
  expect(person).toEqual({ follows: [{ id: "1" }], followers: [] });
});

test.each(['"x"', "99999999999", '""', '"1.5"'])("the malformed id %s is null", async (id) => {
  expect(await data(`{ person(id: ${id}) { id } }`)).toEqual({ person: null });
});
