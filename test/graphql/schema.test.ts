import { buildSchema, type GraphQLSchema, isObjectType, parse, printSchema } from "graphql";
import { printType, validateSchema } from "graphql";
import { describe, expect, test } from "vitest";
import {
  anyone,
  createSchema,
  defineError,
  DefinitionError,
  defineSluice,
  t,
} from "sluice-graphql";
import type { AnyResource } from "../../src/resource/calls.js";
import { prepareCost } from "../../src/server/operations/cost.js";
import { resolveLimits } from "../../src/server/limits.js";
import { dataModel } from "../fixtures/club/generated/sluice/index.js";
import { awkward, club, offline } from "../reads/support.js";

const { resource } = club;
const open = { expose: ["id"], policy: anyone } as const;

const schemaOf = (...resources: AnyResource[]) =>
  createSchema(club.createApp({ prisma: offline.club, resources: { ...resources } as never }));

function typeOf(schema: GraphQLSchema, place: string) {
  const [type = "", field = ""] = place.split(".");
  const owner = schema.getType(type);
  return isObjectType(owner) ? owner.getFields()[field]?.type.toString() : undefined;
}

/** A type's SDL on one line, without descriptions. */
function sdl(schema: GraphQLSchema, name: string) {
  const type = schema.getType(name);
  const text = type ? printType(type) : "";
  return text
    .replace(/"""[^]*?"""/g, "")
    .replace(/\s+/g, " ")
    .trim();
}

test("a resource's queries and mutations have the documented names", () => {
  const schema = schemaOf(
    resource("Post", {
      expose: ["id", "slug"],
      tenant: { field: "orgId", from: "org" },
      policy: anyone,
      list: { filter: ["score"], sort: ["createdAt"] },
      reads: (r) => ({
        latest: r.one().args({ before: t.dateTime().optional() }),
        secret: r.one().internal(),
      }),
      actions: (a) => ({
        import: a.upsert({ on: "slug" }).accept("slug", "title", "authorId").bulk(),
        rate: a.update().accept("score").bulk().byFilter().dryRun().idempotent(),
        purge: a.destroy().internal(),
      }),
    }),
    resource("Account", open),
  );

  expect(validateSchema(schema)).toEqual([]);
  expect(Object.keys(schema.getQueryType()?.getFields() ?? {})).toEqual([
    "post",
    "postBySlug",
    "posts",
    "latestPost",
    "account",
  ]);
  expect(sdl(schema, "Mutation")).toBe(
    "type Mutation { importPost(input: ImportPostInput!): ImportPostResult! " +
      "importPosts( inputs: [ImportPostInput!]! atomic: Boolean! = true ): [ImportPostsResult!]! " +
      "ratePost( id: ID! input: RatePostInput! idempotencyKey: String dryRun: Boolean ): RatePostResult! " +
      "ratePosts( inputs: [RatePostsInput!]! atomic: Boolean! = true dryRun: Boolean ): [RatePostsResult!]! " +
      "ratePostsWhere( filter: PostFilter! maxRows: Int! input: RatePostInput! dryRun: Boolean ): RatePostsWhereResult! }",
  );
  expect(sdl(schema, "RatePostsInput")).toBe(
    "input RatePostsInput { id: ID! score: Int idempotencyKey: String }",
  );
  expect(sdl(schema, "PostSort")).toBe("enum PostSort { CREATED_AT_ASC CREATED_AT_DESC }");
  expect(typeOf(schema, "ImportPostSuccess.outcome")).toBe("UpsertOutcome!");
  expect(sdl(schema, "ImportPostsResult")).toMatch(/= ImportPostSuccess \|.* RolledBack/);
  expect(sdl(schema, "ImportPostResult")).not.toContain("RolledBack");
  expect(sdl(schema, "RatePostsWhereResult")).toContain("TooManyRows");
});

test("descriptions come from Prisma's comments and from definitions", () => {
  const scalars = awkward.resource("Scalars", {
    expose: ["string", "mood"],
    policy: anyone,
    reads: (r) => ({
      twice: r.calculated(({ row }) => row.id.times(2), { description: "Doubled." }),
    }),
    actions: (a) => ({
      add: a
        .create()
        .args({ size: t.int().default(3).describe("How many.") })
        .describe("Adds one."),
    }),
  });
  const text = printSchema(
    createSchema(awkward.createApp({ prisma: offline.awkward, resources: { scalars } })),
  );
  const comments = ["Every scalar, with no native type.", "Ends a comment: */", "All is well."];
  for (const description of [...comments, "Doubled.", "Adds one.", "How many. Default: 3."]) {
    expect(text).toContain(`"""${description}"""`);
  }
  expect(validateSchema(buildSchema(text))).toEqual([]);
});

describe("a to-one relation", () => {
  const signedIn = (): boolean => true;
  const tenant = { field: "orgId", from: "org" } as const;
  const where = {
    where: ({ row }: never) => (row as { id: { isNotNull(): never } }).id.isNotNull(),
  };

  test.each([
    ["open to anyone", {}, {}, "Post!"],
    ["under the source's own function", { policy: signedIn }, { policy: signedIn }, "Post!"],
    ["in the source's tenancy", { tenant }, { tenant }, "Post!"],
    ["under another function", { policy: Boolean }, { policy: signedIn }, "Post"],
    ["under a condition", { policy: where }, { policy: where }, "Post"],
    ["in a tenancy that the source lacks", {}, { tenant }, "Post"],
    ["in another tenancy", { tenant: { ...tenant, from: "id" } }, { tenant }, "Post"],
    ["behind a hidden key", { fieldPolicies: { postId: signedIn } }, {}, "Post"],
  ] as const)("to a row %s", (_, source, target, expected) => {
    const schema = schemaOf(
      resource("Comment", { expose: ["post"], policy: anyone, ...(source as object) }),
      resource("Post", { ...open, ...(target as object) }),
    );
    expect(typeOf(schema, "Comment.post")).toBe(expected);
  });

  test("is nullable if it is optional, may be archived, or has a way in past the shared rule", () => {
    const schema = schemaOf(
      resource("Booking", {
        expose: ["event", "user"],
        policy: signedIn,
        reads: (r) => ({ all: r.list().policy(anyone) }),
      }),
      resource("User", { expose: ["id"], policy: signedIn }),
      resource("Event", {
        expose: ["venue"],
        policy: anyone,
        archive: { field: "archivedAt", hide: true },
      }),
      resource("Venue", open),
    );
    const places = ["Booking.event", "Booking.user", "Event.venue"];
    expect(places.map((place) => typeOf(schema, place))).toEqual(["Event", "User", "Venue"]);
  });
});

test("a field with a read rule is nullable, and so is what may take its null", () => {
  const schema = schemaOf(
    resource("Account", {
      expose: ["name", "balance"],
      policy: anyone,
      fieldPolicies: { balance: () => false },
      reads: (r) => ({
        cents: r.calculated(({ row }) => row.balance.times(100)),
        orZero: r.calculated(({ row }) => row.balance.orElse(0)),
      }),
    }),
  );
  expect(sdl(schema, "Account")).toBe(
    "type Account { name: String! balance: Int cents: Int orZero: Int! }",
  );
});

test("the cost of a query follows its page sizes, and three levels pass the default limit", () => {
  const schema = schemaOf(
    resource("Team", { expose: ["id", "events"], policy: anyone, list: true }),
    resource("Event", { expose: ["id", "bookings"], policy: anyone }),
    resource("Booking", { expose: ["id", "seats", "userId"], policy: anyone }),
  );
  const costOf = (paging: string) => {
    const source = `{ teams${paging} { nodes { id events { id bookings { id seats userId } } } } }`;
    return prepareCost(schema, parse(source).definitions[0] as never, new Map())({});
  };
  expect(costOf("")).toBe(costOf("(first: 20)"));
  expect(costOf("(first: 1000)")).toBeGreaterThan(1000 * 100);
  expect(costOf("(first: 1000)")).toBeLessThan(resolveLimits().cost);
});

test("150 models with five actions each make a valid schema", () => {
  const [account] = dataModel.models.filter(({ name }) => name === "Account");
  const models = Array.from({ length: 150 }, (_, n) => ({ ...account!, name: `Model${n}` }));
  const large = defineSluice({ ...dataModel, models });
  const resources = models.map(({ name }) =>
    large.resource(name as "Account", {
      expose: ["id", "name", "balance"],
      policy: anyone,
      list: { filter: ["name", "balance"], sort: ["name"] },
      actions: (a) => ({
        create: a.create().accept("name"),
        update: a.update().accept("name"),
        upsert: a.upsert({ on: "name" }).accept("name", "balance"),
        clear: a.update().set({ balance: 0 }),
        destroy: a.destroy(),
      }),
    }),
  );
  const app = large.createApp({ prisma: offline.club, resources: { ...resources } as never });
  const schema = createSchema(app);
  expect(validateSchema(schema)).toEqual([]);
  expect(Object.keys(schema.getMutationType()?.getFields() ?? {})).toHaveLength(750);
});

describe("at start-up", () => {
  const Taken = () => defineError("Taken", { message: "Taken" });

  test.each<[string, () => AnyResource[], string]>([
    [
      "exposing a closed model",
      () => [resource("Post", { expose: ["author"], policy: anyone })],
      "Post.author: it reads User, which is closed as it has no resource in this app.",
    ],
    [
      "calculating across a closed model",
      () => [
        resource("Post", {
          ...open,
          reads: (r) => ({ n: r.calculated(({ row }) => row.tags.count()) }),
        }),
      ],
      "Post.n: it reads Tag, which is closed",
    ],
    [
      "a named read across a closed model",
      () => [
        resource("Post", {
          ...open,
          reads: (r) => ({ anns: r.list().where(({ row }) => row.author.name.eq("Ann")) }),
        }),
      ],
      "Post.anns: it reads User, which is closed",
    ],
    [
      "filtering by a relation that has no filter",
      () => [resource("Post", { ...open, list: { filter: ["author"] } }), resource("User", open)],
      "Post.author: to filter by it, give User a list: { filter: [...] } of its own.",
    ],
    [
      "a read with an action's name",
      () => [
        resource("Tag", {
          ...open,
          reads: (r) => ({ drop: r.list() }),
          actions: (a) => ({ drop: a.destroy() }),
        }),
      ],
      "Tag.drop: an action and a read have this name; rename one of them.",
    ],
    [
      "an argument with a paging name",
      () => [
        resource("Tag", { ...open, reads: (r) => ({ new: r.list().args({ after: t.date() }) }) }),
      ],
      'Tag.new: every list takes "after"; rename the argument.',
    ],
    [
      "byFilter without filters",
      () => [resource("Tag", { ...open, actions: (a) => ({ drop: a.destroy().byFilter() }) })],
      "Tag.drop: byFilter() needs declared filters",
    ],
    [
      "two mutations with one name",
      () => [
        resource("Tag", {
          ...open,
          actions: (a) => ({ drop: a.destroy(), remove: a.destroy().named("dropTag") }),
        }),
      ],
      "To mend this, call .named() on Tag.remove, or call .named() on Tag.drop.",
    ],
    [
      "two queries with one name",
      () => [resource("Tag", { ...open, plural: "Tag", list: true })],
      "Query.tag would be both the look-up of Tag by (id) and the list of Tag. " +
        "To mend this, set plural or list.query on Tag.",
    ],
    [
      "two errors with one name",
      () => [
        resource("Tag", {
          ...open,
          actions: (a) => ({ drop: a.destroy().errors(Taken(), Taken()) }),
        }),
      ],
      "give defineError() another name, or share one error",
    ],
    [
      "two enums with one name",
      () => [
        resource("Membership", {
          expose: ["role"],
          policy: anyone,
          actions: (a) => ({ drop: a.destroy().args({ as: t.enum("Role", ["ADMIN"]) }) }),
        }),
      ],
      "an enum of MEMBER, OWNER and an enum of ADMIN. To mend this, give t.enum() another name.",
    ],
  ])("refuses %s", (_, resources, message) => {
    expect(() => schemaOf(...resources())).toThrow(message);
    expect(() => schemaOf(...resources())).toThrow(DefinitionError);
  });
});
