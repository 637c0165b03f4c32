import { beforeAll, describe, expect, test } from "vitest";
import { anyone, createSchema, t } from "sluice-graphql";
import { toWireRow } from "../../src/model/wire.js";
import { runtimeOf } from "../../src/pipeline/app.js";
import { readableRecords } from "../../src/pipeline/reads/api.js";
import { clientOf, club, openClub } from "./support.js";

const { db, prisma, sentBy } = await openClub();
const tenant = { field: "orgId", from: "org" } as const;

const user = club.resource("User", {
  expose: ["id", "name", "email", "posts", "cards", "profile"],
  policy: anyone,
  fieldPolicies: { email: { where: ({ row, actor }) => row.id.eq(actor.id) } },
  list: { filter: ["id", "email", "posts", "cards"] },
  relations: { posts: "connection" },
  reads: (r) => ({
    postCount: r.calculated(({ row }) => row.posts.count(), { filter: true, sort: true }),
    allPosts: r.calculated(({ row }) => row.posts.count(), { sort: true, trusted: true }),
    lastSecret: r.calculated(({ row }) => row.posts.max((post) => post.secret)),
    bio: r.calculated(({ row }) => row.profile.bio),
  }),
});
const profile = club.resource("Profile", {
  expose: ["bio"],
  policy: (actor) => actor.admin === true,
});
const post = club.resource("Post", {
  expose: ["id", "slug", "secret", "author", "comments", "tags"],
  tenant,
  policy: {
    read: { where: ({ row, actor }) => row.published.or(row.authorId.eq(actor.id)) },
    write: anyone,
  },
  fieldPolicies: { secret: { where: ({ row, actor }) => row.authorId.eq(actor.id) } },
  list: { filter: ["secret", "author"], sort: ["secret"] },
  reads: (r) => ({
    secretLength: r.calculated(({ row }) => row.secret.length()),
    authorEmail: r.calculated(({ row }) => row.author.email),
    drafts: r
      .list()
      .where(({ row }) => row.published.not())
      .policy((actor) => actor.admin === true),
    bySecret: r
      .one()
      .args({ secret: t.string() })
      .where(({ row, args }) => row.secret.eq(args.secret)),
  }),
  actions: (a) => ({ retitle: a.update().accept("title").byFilter({ mutation: "retitleAll" }) }),
});
const comment = club.resource("Comment", {
  expose: ["id", "post"],
  tenant,
  policy: anyone,
  list: true,
});
const tag = club.resource("Tag", { expose: ["name", "posts"], policy: anyone });
const card = club.resource("Card", {
  expose: ["id", "assignee"],
  tenant,
  policy: anyone,
  ordered: { position: "position", scope: ["lane"] },
  fieldPolicies: { assigneeId: (actor) => actor.admin === true },
  list: { filter: ["id", "assignee"] },
});
const event = club.resource("Event", {
  expose: ["id"],
  // The rule has to see bookings, which no caller may read.
  policy: { where: ({ row }) => row.bookings.exists().not() },
  archive: { field: "archivedAt", hide: true },
  list: true,
  reads: (r) => ({ all: r.list().includeArchived() }),
});
const team = club.resource("Team", {
  expose: ["id", "events"],
  policy: anyone,
  reads: (r) => ({ seats: r.calculated(({ row }) => row.events.sum((each) => each.capacity)) }),
});

const resources = { user, profile, post, comment, tag, card, event, team };
const app = club.createApp({ prisma, resources });
const { data } = clientOf(createSchema(app));

const ann = { actor: { id: "ann", org: "a" } };
const bob = { actor: { id: "bob", org: "a" } };
const admin = { actor: { id: "root", org: "a", admin: true } };
const eve = { actor: { id: "eve", org: "b" } };

beforeAll(() =>
  db.query(`
    INSERT INTO "User" (id, name, email) VALUES ('ann', 'Ann', 'ann@a'), ('bob', 'Bob', 'bob@a');
    INSERT INTO "Profile" (id, bio, "userId") VALUES ('p', 'Likes tea', 'ann');
    INSERT INTO "Post" (id, "orgId", slug, title, published, secret, "authorId") VALUES
      ('1-open', 'a', 'hello', '', true, 'zebra', 'ann'),
      ('2-draft', 'a', 'draft', '', false, 'zoo', 'ann'),
      ('3-bobs', 'a', 'bobs', '', true, 'mole', 'bob'),
      ('4-foreign', 'b', 'hello', '', true, 'zzz', 'ann');
    INSERT INTO "Comment" (id, "orgId", body, "postId") VALUES
      ('on-open', 'a', '', '1-open'), ('on-draft', 'a', '', '2-draft'), ('stray', 'b', '', '1-open');
    INSERT INTO "Tag" (id, name) VALUES ('t', 'news');
    INSERT INTO "_PostToTag" SELECT id, 't' FROM "Post";
    INSERT INTO "Card" (id, "orgId", lane, position, "updatedAt", "assigneeId") VALUES
      ('x', 'a', 'todo', 2, now(), 'ann'), ('y', 'a', 'todo', 1, now(), 'ann');
    INSERT INTO "Team" (id, name) VALUES ('team', '');
    INSERT INTO "Event" (id, name, capacity, "archivedAt", "teamId") VALUES
      ('free', '', 1, NULL, 'team'), ('old', '', 10, now(), 'team'), ('booked', '', 100, NULL, 'team');
    INSERT INTO "Booking" (id, "eventId", "userId") VALUES ('b', 'booked', 'ann');
  `),
);

const listOf = (...ids: string[]) => ids.map((id) => ({ id }));

/** The ids that a connection gives, having checked that its count agrees. */
async function idsOf(field: string, context = {}) {
  const { it } = await data(`{ it: ${field} { totalCount nodes { id } } }`, context);
  expect(it.totalCount).toBe(it.nodes.length);
  return it.nodes.map(({ id }: { id: string }) => id);
}

describe.each([
  { who: "an author", context: ann, visible: ["1-open", "2-draft", "3-bobs"] },
  { who: "a colleague", context: bob, visible: ["1-open", "3-bobs"] },
  { who: "another tenant", context: eve, visible: ["4-foreign"] },
  { who: "an actor with no tenant", context: { actor: { id: "ann" } }, visible: [] },
  { who: "nobody", context: {}, visible: [] },
])("$who sees the same posts", ({ context, visible }) => {
  const anns = visible.filter((id) => id !== "3-bobs");

  test("by id", async () => {
    for (const id of ["1-open", "2-draft", "3-bobs", "4-foreign"]) {
      const expected = visible.find((each) => each === id);
      expect((await data(`{ post(id: "${id}") { id } }`, context)).post?.id).toBe(expected);
      expect((await app.post.$get({ id }, context))?.id).toBe(expected);
    }
  });

  test("by a key that is unique within a tenant", async () => {
    const { postBySlug } = await data(`{ postBySlug(slug: "hello") { id } }`, context);
    expect(postBySlug?.id).toBe(visible[0]);
    expect((await app.post.$get({ slug: "hello" }, context))?.id).toBe(visible[0]);
  });

  test("in a list", async () => {
    expect(await idsOf("posts", context)).toEqual(visible);
    expect((await app.post.$list({}, context)).nodes).toMatchObject(listOf(...visible));
  });

  test("along relations and in aggregates", async () => {
    const source = `{
      user(id: "ann") { postCount posts { totalCount nodes { id } } }
      tagByName(name: "news") { posts { id } }
    }`;
    expect(await data(source, context)).toEqual({
      user: { postCount: anns.length, posts: { totalCount: anns.length, nodes: listOf(...anns) } },
      tagByName: { posts: listOf(...visible) },
    });
  });

  test("but a trusted calculation counts all of the tenant's", async () => {
    const allPosts = { a: 2, b: 1 }[context.actor?.org] ?? 0;
    const { nodes } = await app.user.$list(
      { sort: ["-allPosts"] },
      { ...context, calculate: ["allPosts"] },
    );
    expect(nodes[0].allPosts).toBe(allPosts);
  });

  test("in filters", async () => {
    const counted = `users(filter: { id: { eq: "ann" }, postCount: { eq: ${anns.length} } })`;
    expect(await idsOf(counted, context)).toEqual(["ann"]);
    const authors = await idsOf("users(filter: { posts: { some: {} } })", context);
    expect(authors.includes("bob")).toBe(visible.length > anns.length);
    const { nodes } = await app.user.$list({ filter: ({ row }) => row.posts.exists() }, context);
    expect(nodes).toMatchObject(listOf(...authors));
  });

  test("among rows in hand", async () => {
    const { definition } = post;
    const stored = await prisma.post.findMany({ orderBy: { id: "asc" } });
    const rows = stored.map((record) => toWireRow(definition.model.fields, record));
    const caller = { actor: undefined, trusted: false, ...context };
    const records = await readableRecords(runtimeOf(app), definition, caller, rows);
    expect(records.filter(Boolean)).toEqual((await app.post.$list({}, context)).nodes);
  });
});

test("a relation leads to no row that the caller may not read", async () => {
  const { comments } = await data("{ comments { nodes { id post { comments { id } } } } }", bob);
  expect(comments.nodes).toEqual([
    { id: "on-draft", post: null },
    { id: "on-open", post: { comments: listOf("on-open") } },
  ]);
  const source = `{ user(id: "ann") { bio profile { bio } } }`;
  expect((await data(source, ann)).user).toEqual({ bio: null, profile: null });
  expect((await data(source, admin)).user).toEqual({
    bio: "Likes tea",
    profile: { bio: "Likes tea" },
  });
});

test("a function of the actor refuses before any SQL", async () => {
  const sent = await sentBy(async () => {
    expect(await app.profile.$get({ id: "p" }, ann)).toBeNull();
    expect(await app.profile.$list({ totalCount: true }, ann)).toMatchObject({ totalCount: 0 });
  });
  expect(sent).toEqual([]);
});

test("trusted code skips policies, but not tenancy", async () => {
  const { nodes } = await app.post.$list({}, { trusted: true, tenant: "a" });
  expect(nodes.map(({ secret }) => secret)).toEqual(["zebra", "zoo", "mole"]);
  expect((await app.post.$list({}, { trusted: true })).nodes).toEqual([]);
});

describe("a hidden field", () => {
  test("is null, and so is what is calculated from it", async () => {
    const source = `{ post(id: "1-open") { secret secretLength authorEmail author { lastSecret } } }`;
    expect((await data(source, ann)).post).toEqual({
      secret: "zebra",
      secretLength: 5,
      authorEmail: "ann@a",
      author: { lastSecret: "zoo" },
    });
    expect((await data(source, bob)).post).toEqual({
      secret: null,
      secretLength: null,
      authorEmail: null,
      author: { lastSecret: null },
    });
  });

  test("is null in filters", async () => {
    const guess = `posts(filter: { secret: { startsWith: "ze" } })`;
    expect([await idsOf(guess, ann), await idsOf(guess, bob)]).toEqual([["1-open"], []]);
    expect(await idsOf("posts(filter: { secret: { isNull: true } })", bob)).toEqual(["1-open"]);
    const related = `posts(filter: { author: { email: { eq: "ann@a" } } })`;
    expect(await idsOf(related, bob)).toEqual([]);
    const direct = await app.post.$list({ filter: ({ row }) => row.secret.eq("zebra") }, bob);
    expect(direct.nodes).toEqual([]);
  });

  test("is null in the filter of a mutation", async () => {
    const source = `mutation {
      retitleAll(filter: { secret: { contains: "e" } }, maxRows: 5, input: { title: "New" }) {
        ... on RetitleAllSuccess { data { id } }
      }
    }`;
    expect((await data(source, bob)).retitleAll.data).toEqual(listOf("3-bobs"));
    const direct = await app.post.retitle.where(
      { filter: ({ row }) => row.secret.contains("e"), maxRows: 5, input: { title: "Newer" } },
      bob,
    );
    expect(direct).toMatchObject({ data: listOf("3-bobs") });
  });

  test("is null in sorts and cursors", async () => {
    const { posts } = await data(
      "{ posts(sort: SECRET_ASC) { edges { cursor node { id } } } }",
      ann,
    );
    expect(posts.edges[2].node.id).toBe("3-bobs");
    expect(Buffer.from(posts.edges[2].cursor, "base64url").toString()).not.toContain("mole");
  });

  test("finds no row as a key or in a named read", async () => {
    const source = `{ userByEmail(email: "ann@a") { id } bySecretPost(secret: "zebra") { id } }`;
    expect(Object.values(await data(source, ann))).toEqual(listOf("ann", "1-open"));
    expect(Object.values(await data(source, bob))).toEqual([null, null]);
  });

  test("hides the relation that it is the key of, both ways", async () => {
    const source = `{ card(id: "x") { assignee { id } } user(id: "ann") { cards { id } } }`;
    expect(await data(source, ann)).toEqual({ card: { assignee: null }, user: { cards: [] } });
    expect(await idsOf(`cards(filter: { assignee: { id: { eq: "ann" } } })`, ann)).toEqual([]);
    expect(await idsOf("users(filter: { cards: { some: {} } })", ann)).toEqual([]);
    // In the order of their positions.
    expect((await data(source, admin)).user.cards).toEqual(listOf("y", "x"));
    expect(await idsOf(`cards(filter: { assignee: { id: { eq: "ann" } } })`, admin)).toEqual([
      "y",
      "x",
    ]);
  });
});

test("a named read's policy replaces the read rule, within the tenant and for its rows alone", async () => {
  expect(await idsOf("draftsPosts", admin)).toEqual(["2-draft"]);
  expect(await idsOf("draftsPosts", ann)).toEqual([]);
  expect(await idsOf("draftsPosts", { actor: { ...admin.actor, org: "b" } })).toEqual([]);
  const { draftsPosts } = await data(
    "{ draftsPosts { nodes { secret author { postCount } } } }",
    admin,
  );
  expect(draftsPosts.nodes).toEqual([{ secret: null, author: { postCount: 1 } }]);
});

test("archived rows are hidden unless a read asks, and a policy sees what the caller cannot", async () => {
  expect(
    await data(`{ event(id: "old") { id } team(id: "team") { seats events { id } } }`),
  ).toEqual({
    event: null,
    team: { seats: 1, events: listOf("free") },
  });
  expect(await idsOf("events")).toEqual(["free"]);
  expect(await idsOf("allEvents")).toEqual(["free", "old"]);
});

test("a read joins the caller's transaction", async () => {
  await prisma.$transaction(async (tx) => {
    await tx.tag.create({ data: { id: "new", name: "new" } });
    expect(await app.tag.$get({ id: "new" }, { tx })).toMatchObject({ name: "new" });
    expect(await app.tag.$get({ id: "new" })).toBeNull();
  });
});
