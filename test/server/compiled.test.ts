import { inspect } from "node:util";
import SchemaBuilder from "@pothos/core";
import ErrorsPlugin from "@pothos/plugin-errors";
import { GraphQLError, GraphQLScalarType } from "graphql";
import { createSchema } from "graphql-yoga";
import { expect, test } from "vitest";
import { onEveryPath, startServer } from "./support.js";

/** For each root resolver that ran, whether graphql-jit ran it: it hands over a stand-in schema. */
const ranCompiled = [];
const root = (resolve) => (_, args, __, info) => {
  ranCompiled.push(Object.hasOwn(info.schema, "getType"));
  return resolve(args, info);
};
const raise = (error) => {
  throw error;
};
// Shows types, and tells omitted from null and undefined. The executors differ in prototypes only.
const show = (args) =>
  inspect(args, { depth: null, sorted: true, breakLength: Infinity }).replaceAll(
    "[Object: null prototype] ",
    "",
  );
const scalar = (name, parse, serialize) =>
  new GraphQLScalarType({ name, parseValue: parse, serialize });

const pets = [
  { kind: "Cat", name: "Tom", lives: 9 },
  { kind: "Dog", name: "Rex", tricks: ["sit"] },
];

const plain = createSchema({
  typeDefs: /* GraphQL */ `
    scalar Big
    scalar Day
    scalar Json
    enum Size {
      SMALL
      LARGE
    }
    input In {
      a: Int
      b: Int = 2
      big: Big
      list: [Int]
      inner: In
      size: Size
    }
    interface Named {
      name: String!
    }
    type Cat implements Named {
      name: String!
      lives: Int
    }
    type Dog implements Named {
      name: String!
      tricks: [String!]
    }
    union Pet = Cat | Dog
    type Checked {
      id: Int
    }
    union Late = Checked
    type Query {
      echo(
        n: Int
        f: Float
        s: String
        in: In
        ins: [In]
        big: Big
        day: Day
        json: Json
        size: Size
      ): String
      defaults(n: Int = 1, big: Big = "5", day: Day = "2020-01-02", in: In = { a: 1 }): String
      required(n: Int!): String
      pets: [Pet]
      named: [Named!]!
      stray: Pet
      strays: [Pet]
      late: Late!
      checked: [Checked]
      nameless: Cat
      getter: Cat
      big: Big
      day: Day
      badDay: Day
      size: Size
      badSize: Size
      badInt: Int
      coerced: [String]
      notList: [Int]
      mixed: [Int]
      strict: [Int!]
      grid: [[Int]]
      set: [Int]
      thrown: Int
      thrownText: Int
      refused: Int
      returned: Int
      fatal: Int!
    }
    type Mutation {
      first: Int!
      second: Int
    }
  `,
  resolvers: {
    Big: scalar("Big", BigInt, String),
    Day: scalar(
      "Day",
      (text) => new Date(text),
      (date) => date.toISOString(),
    ),
    Size: { SMALL: 0, LARGE: "large" },
    Pet: { __resolveType: ({ kind }) => kind ?? raise(new Error("internal")) },
    Late: { __resolveType: async (_, context) => context.requestId && "Checked" },
    Checked: { __isTypeOf: async ({ id }, context, info) => context.requestId && info && id > 0 },
    Named: { __resolveType: ({ kind }) => kind },
    Query: Object.fromEntries(
      Object.entries({
        echo: show,
        defaults: show,
        required: show,
        pets: () => [...pets, null],
        named: async () => pets.map(async (pet) => pet),
        strays: () => [pets[0], {}, { kind: "Checked", id: 1 }, pets[1]],
        late: (_, { fieldName, returnType }) => ({ id: `${fieldName}: ${returnType}`.length }),
        checked: () => [{ id: 1 }, { id: 0 }],
        stray: async () => ({}),
        nameless: () => ({ lives: 1 }),
        getter: async () =>
          Object.defineProperty({}, "lives", { get: () => raise(new Error("internal")) }),
        big: () => 2n ** 70n,
        day: () => new Date(0),
        badDay: () => "yesterday",
        size: () => 0,
        badSize: () => "huge",
        badInt: () => 2 ** 40,
        coerced: () => [1, true, "text"],
        notList: () => 1,
        mixed: () => [1, Promise.reject(new GraphQLError("Refused")), Promise.resolve(3), null],
        strict: () => [1, null],
        grid: () => [[1, Promise.reject(new GraphQLError("Refused")), 3], null],
        set: () => new Set([1, 2]),
        thrown: () => raise(new Error("internal")),
        thrownText: () => Promise.reject("internal"),
        refused: async () => raise(new GraphQLError("Refused", { extensions: { code: "NO" } })),
        returned: () => new GraphQLError("Refused", { extensions: { http: { status: 403 } } }),
        fatal: () => raise(new GraphQLError("Refused")),
      }).map(([name, resolve]) => [name, root(resolve)]),
    ),
    Mutation: { first: root(() => raise(new GraphQLError("Refused"))), second: root(() => 2) },
  },
});

class QuotaExceeded extends Error {
  remaining = 2;
}

function buildWithPothos() {
  const builder = new SchemaBuilder({ plugins: [ErrorsPlugin] });
  const error = builder.interfaceRef("Error").implement({
    fields: (t) => ({ message: t.exposeString("message") }),
  });
  builder.objectType(QuotaExceeded, {
    name: "QuotaExceeded",
    interfaces: [error],
    fields: (t) => ({ remaining: t.exposeInt("remaining") }),
  });
  const quota = builder
    .objectRef("Quota")
    .implement({ fields: (t) => ({ count: t.exposeInt("count") }) });
  const consume = (size) => {
    if (size < 0) return new Error("internal");
    return size > 2 ? new QuotaExceeded("Only 2 left") : { count: size };
  };
  builder.queryType({ fields: (t) => ({ ok: t.boolean({ resolve: () => true }) }) });
  builder.mutationType({
    fields: (t) => ({
      consume: t.field({
        type: quota,
        nullable: false,
        errors: { types: [QuotaExceeded] },
        args: { size: t.arg.int({ required: true }) },
        resolve: root(async ({ size }) => (size === 4 ? raise(consume(size)) : consume(size))),
      }),
      consumeMany: t.field({
        type: [quota],
        itemErrors: { types: [QuotaExceeded] },
        args: { sizes: t.arg.intList({ required: true }) },
        resolve: root(async ({ sizes }) => sizes.map(consume)),
      }),
    }),
  });
  return builder.toSchema();
}

/** Checks that every path answers as the first, ordinary one did, and says if any was compiled. */
async function compare(schema, query, variables) {
  const { post } = await startServer({}, schema);
  ranCompiled.length = 0;
  const [ordinary, ...later] = await onEveryPath(async () => {
    const { status, headers, body } = await post(query, variables);
    const text = JSON.stringify(body).replaceAll(headers.get("x-request-id"), "id");
    expect(text).not.toContain("internal");
    const { data, errors } = JSON.parse(text);
    // The order of errors is not part of the answer, but that of fields is.
    errors?.sort((a, b) => String(a.path).localeCompare(String(b.path)));
    return { status, type: headers.get("content-type"), data: JSON.stringify(data), errors };
  });
  expect(later).toEqual([ordinary, ordinary]);
  expect(ranCompiled[0]).not.toBe(true);
  return { ...ordinary, compiled: ranCompiled.includes(true) };
}

test.each([
  ["{ pets { __typename ... on Cat { lives } ... on Named { name } ... on Dog { tricks } } }"],
  ["{ named { ...N ... on Cat { name age: lives } } } fragment N on Named { name }"],
  ["{ big day size coerced set }"],
  ["{ named { name } big }"],
  ["{ defaults }"],
  [String.raw`{ echo(n: null, f: 1e21, s: "a'\"\\\n${"`${b}`"}\u2028", size: SMALL) }`],
  ["{ echo(in: { list: 1, inner: { a: null } }, ins: { size: LARGE }) }"],
  ["query ($n: Int, $in: In) { echo(n: $n, in: $in) }", {}],
  ["query ($n: Int, $in: In) { echo(n: $n, in: $in) }", { n: null, in: { list: 1, big: "7" } }],
  ["query ($n: Int = 3, $in: In = { a: 1 }) { echo(n: $n, in: $in) }"],
  ["query ($n: Int) { defaults(n: $n) }", {}],
  ["query ($n: Int) { defaults(n: $n) }", { n: null }],
  ["query ($n: Int) { echo(in: { a: $n, list: [1, $n] }) }", { n: 0 }],
  [
    "query ($b: Big, $d: Day, $j: Json) { echo(big: $b, day: $d, json: $j) }",
    { b: "9007199254740993", d: "2020-01-02", j: { a: [null] } },
  ],
  ["query ($s: Size) { echo(size: $s) }", { s: "SMALL" }],
  ...["badDay", "badSize", "badInt", "mixed", "strict", "grid", "notList"].map((field) => [
    `{ ${field} }`,
  ]),
  ...["thrown", "thrownText", "refused", "returned", "fatal"].map((field) => [
    `{\n big\r\n ${field} }`,
  ]),
  ["{ nameless { name } }"],
  ["{ getter { lives } }"],
  ["{ stray { __typename } }"],
  ["{ strays { __typename } }"],
  ["{ late { ... on Checked { id } } }"],
  ["{ checked { id } }"],
  ["mutation { first }"],
])("compiles %s, with the same answer", async (query, variables) => {
  expect(await compare(plain, query, variables)).toMatchObject({ compiled: true });
});

test.each([
  ['{ echo(big: "9007199254740993") }'],
  ['{ echo(day: "2020-01-02") }'],
  ['{ echo(in: { big: "1" }) }'],
  ["{ echo(json: [1, [2]]) }"],
  ["{ echo(f: 1e999) }"],
  ["query ($n: Int) { echo(json: { a: $n }) }", { n: 1 }],
  ["query ($n: Int) { echo(in: { a: $n, b: $n, list: [$n] }) }", {}],
  ["query ($n: Int = 1) { required(n: $n) }", { n: null }],
  ["query ($n: Int!) { required(n: $n) }", { n: "one" }],
  ["query ($b: Big) { echo(big: $b) }", { b: "one" }],
  ["query ($toString: Int) { echo(n: $toString) }", {}],
  [
    "query ($no: Boolean!) { big @skip(if: $no) big @include(if: $no) day @skip(if: $no) }",
    { no: true },
  ],
  ["{ __proto__: big, constructor: day }"],
  ["{ constructor: big, toString: day }"],
  ['{ __type(name: "Cat") { name } }'],
])("gives the same answer to %s every time", async (query, variables) => {
  await compare(plain, query, variables);
});

test("never runs a mutation after a non-null one has failed", async () => {
  await compare(plain, "mutation { first second }");
  expect(ranCompiled).toHaveLength(3);
});

const consume = `mutation ($size: Int!) { consume(size: $size) {
  __typename
  ... on MutationConsumeSuccess { data { count } }
  ... on Error { message }
  ... on QuotaExceeded { remaining }
} }`;
const exceeded = { __typename: "QuotaExceeded", message: "Only 2 left", remaining: 2 };

test.each([
  ["success", 1, { consume: { __typename: "MutationConsumeSuccess", data: { count: 1 } } }],
  ["returned error", 3, { consume: exceeded }],
  ["thrown error", 4, { consume: exceeded }],
  ["undeclared error", -1, null],
])("compiles a Pothos error union's %s", async (_, size, data) => {
  expect(await compare(buildWithPothos(), consume, { size })).toMatchObject({
    compiled: true,
    data: JSON.stringify(data),
  });
});

test("compiles a Pothos list with an error for each item", async () => {
  const query = `mutation ($sizes: [Int!]!) { consumeMany(sizes: $sizes) {
    ... on MutationConsumeManyItemSuccess { data { count } }
    ... on QuotaExceeded { remaining }
  } }`;
  expect(await compare(buildWithPothos(), query, { sizes: [1, 3] })).toMatchObject({
    compiled: true,
    data: JSON.stringify({ consumeMany: [{ data: { count: 1 } }, { remaining: 2 }] }),
  });
});
