import { expect, test } from "vitest";
import { anyone, createSchema } from "sluice-graphql";
import { awkward, clientOf, openAwkward } from "../reads/support.js";

const { db, prisma } = await openAwkward();

const FIELDS = ["bigInt", "numeric", "date", "time", "timestamptz", "jsonb", "bytes"] as const;
const resources = {
  natives: awkward.resource("Natives", {
    expose: ["id", ...FIELDS],
    policy: anyone,
    actions: (a) => ({ create: a.create().accept(...FIELDS) }),
  }),
  defaults: awkward.resource("Defaults", {
    expose: ["id", "jsonNull", "moods", "ints"],
    policy: anyone,
    fieldPolicies: { ints: () => false },
  }),
};
const { send, data } = clientOf(createSchema(awkward.createApp({ prisma, resources })));

const create = (input: string, declarations = "") => `mutation ${declarations} {
  it: createNatives(input: ${input}) {
    ... on CreateNativesSuccess { data { id ${FIELDS.join(" ")} } }
    ... on InvalidInput { issues { path code } }
  }
}`;

test("each scalar comes back as it went in, from a write and from a read", async () => {
  const input = {
    bigInt: "-9223372036854775808",
    numeric: "0.000000000000000000000000000001",
    date: "0001-01-31",
    time: "09:30:00.250",
    timestamptz: "2030-01-31T09:30:00.001Z",
    jsonb: { a: [1, null, "b"] },
    bytes: "AAH/",
  };
  const { it } = await data(create("$input", "($input: CreateNativesInput!)"), {}, { input });
  expect(it.data).toMatchObject(input);
  const { natives } = await data(`{ natives(id: ${it.data.id}) { ${FIELDS.join(" ")} } }`);
  expect(natives).toEqual(input);
});

test("number literals keep every digit, and JSON literals take variables", async () => {
  const input =
    "{ bigInt: 9007199254740993, numeric: 1.00000000000000000001, jsonb: { a: [$n, 0.1] } }";
  expect((await data(create(input, "($n: Int)"), {}, { n: 2 })).it.data).toMatchObject({
    bigInt: "9007199254740993",
    numeric: "1.00000000000000000001",
    jsonb: { a: [2, 0.1] },
  });
  const { errors } = await send(create("{ jsonb: [9007199254740993] }"));
  expect(errors[0].message).toBe("This number would lose digits in JSON; give it as a string.");
});

test("bad values are one InvalidInput, with an issue on each field", async () => {
  const input = {
    bigInt: 2 ** 60,
    numeric: "many",
    date: "2030-02-30",
    time: "25:00:00",
    timestamptz: "yesterday",
    bytes: "!",
  };
  const { it } = await data(create("$input", "($input: CreateNativesInput!)"), {}, { input });
  expect(it.issues.map(({ path }: { path: string[] }) => path)).toEqual(
    Object.keys(input).map((name) => ["input", name]),
  );
});

test("a value of the wrong JSON type is refused before the mutation runs", async () => {
  expect((await send(create("{ date: 20300131 }"))).errors[0].message).toBe(
    "Date must be given as a string.",
  );
  const { errors } = await send(create("{ bigInt: $n }", "($n: BigInt)"), {}, { n: true });
  expect(errors[0].message).toContain("BigInt must be given as a string.");
});

test("a BigInt id, a JSON null, mapped enums and a hidden list can all be read", async () => {
  await db.query(`INSERT INTO "Defaults" (id, uuid4, uuid7, cuid1, cuid2, ulid, nanoid, nanoid8, "updatedAt")
    VALUES (9007199254740993, '', gen_random_uuid(), '', '', '', '', '', now())`);
  expect(
    (await data("{ defaults(id: 9007199254740993) { id jsonNull moods ints } }")).defaults,
  ).toEqual({
    id: "9007199254740993",
    jsonNull: null,
    moods: ["HAPPY", "PLAIN"],
    ints: null,
  });
});
