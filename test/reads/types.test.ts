import { expect, expectTypeOf, test } from "vitest";
import { anyone, t } from "sluice-graphql";
import { club, offline } from "./support.js";

// The type checker runs these tests. What would fail at run time is in functions never called.
const open = { expose: ["id"], policy: anyone } as const;

const post = club.resource("Post", {
  expose: ["id", "comments"],
  tenant: { field: "orgId", from: "org" },
  policy: anyone,
  fieldPolicies: { title: (actor) => actor.admin === true },
  list: { filter: ["title"], sort: ["score"], defaultSort: ["-createdAt"] },
  relations: { comments: "connection" },
  reads: (r) => ({
    commentCount: r.calculated(({ row }) => row.comments.count()),
    mine: r.calculated(({ row, actor }) => row.authorId.eq(actor.id)),
    popular: r
      .list()
      .args({ min: t.int(), since: t.date().optional() })
      .where(({ row, args }) => row.score.gte(args.min)),
    latest: r.one().sort("-createdAt"),
  }),
});
const comment = club.resource("Comment", open);
const app = club.createApp({ prisma: offline.club, resources: { post, comment } });

test("a resource has its named reads as functions, but not its calculated fields", () => {
  expect(Object.keys(app.post)).toEqual(["$get", "$list", "popular", "latest"]);
  expectTypeOf<keyof typeof app.post>().toEqualTypeOf<"$get" | "$list" | "popular" | "latest">();
});

export async function inferred() {
  const found = await app.post.$get({ slug: "a" }, { calculate: ["commentCount"] });
  expectTypeOf(found?.createdAt).toEqualTypeOf<Date | undefined>();
  expectTypeOf(found!.title).toEqualTypeOf<string | null>();
  expectTypeOf(found!.commentCount).toEqualTypeOf<number | null>();
  expectTypeOf(found!).not.toHaveProperty("mine");

  const page = await app.post.popular({ min: 1, sort: ["-commentCount"], totalCount: true });
  expectTypeOf(page.totalCount).toEqualTypeOf<number>();
  expectTypeOf(page.nodes[0]!.slug).toEqualTypeOf<string>();
  expectTypeOf(await app.post.$list()).not.toHaveProperty("totalCount");
  expectTypeOf(await app.post.latest()).toBeNullable();
  await app.post.$list({ after: page.pageInfo.endCursor, filter: ({ row }) => row.published });
}

export async function refusedCalls() {
  // @ts-expect-error The title is in no unique key.
  await app.post.$get({ title: "a" });
  // @ts-expect-error The tenant comes from the actor.
  await app.post.$get({ orgId: "a", slug: "a" });
  // @ts-expect-error A key is needed.
  await app.post.$get({});
  // @ts-expect-error The id is a string.
  await app.post.$get({ id: 1 });
  // @ts-expect-error It is a named read, not a calculated field.
  await app.post.$get({ id: "a" }, { calculate: ["popular"] });
  // @ts-expect-error The actor has an id.
  await app.post.$list({}, { actor: { org: "a" } });
  // @ts-expect-error There is no such field.
  await app.post.$list({ sort: ["-scroe"] });
  // @ts-expect-error A number is no condition.
  await app.post.$list({ filter: ({ row }) => row.score });
  // @ts-expect-error The argument is required.
  await app.post.popular();
  // @ts-expect-error The argument is a number.
  await app.post.popular({ min: "1" });
}

export function refusedDefinitions() {
  // @ts-expect-error There is no such field.
  club.resource("Post", { ...open, list: { filter: ["titel"] } });
  // @ts-expect-error A relation has no order.
  club.resource("Post", { ...open, list: { sort: ["author"] } });
  // @ts-expect-error It is a to-one relation.
  club.resource("Post", { ...open, relations: { author: "connection" } });
  club.resource("Post", {
    ...open,
    reads: (r) => ({
      // @ts-expect-error The argument is not declared.
      a: r.list().where(({ row, args }) => row.score.gte(args.min)),
      // @ts-expect-error There is no such field.
      b: r.one().sort("newest"),
      // @ts-expect-error A plain value is no expression.
      c: r.calculated(() => 1),
    }),
  });
}
