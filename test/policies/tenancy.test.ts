import { anyone, invalid } from "sluice-graphql";
import { beforeEach, describe, expect, test } from "vitest";
import { racesOn, timeouts } from "../races/overlap.js";
import { card, clubOn, open } from "../rules/club.js";
import { club, dataOf, verdict } from "../support/apps.js";
import { createDatabase } from "../support/database.js";
import { admin, ann, comment, contents, eve, postWith, reset, tenant } from "./blog.js";

const database = await createDatabase("club");
const { appOf, prisma } = clubOn(database);
beforeEach(() => reset(database).then(() => prisma.card.deleteMany()));

const post = postWith((a) => ({
  create: a
    .create()
    .accept("slug", "title")
    .set(({ actor }) => ({ authorId: actor.id })),
  store: a.upsert({ on: "slug" }).accept("slug", "title", "authorId"),
  bySlug: a.update({ by: "slug" }).accept("title"),
  adopt: a.update().nested("comments", comment, "update", { link: "connect" }),
  publish: a
    .generic()
    .policy(anyone)
    .lock("publishing")
    .run(() => {}),
  byHand: a
    .create()
    .manual(({ tx }) =>
      tx.post.create({ data: { orgId: "evil", slug: "x", title: "x", authorId: "ann" } }),
    ),
}));
const app = appOf({ post, comment, card }, { timeouts });
const { overlap, independent } = racesOn(database, app);
const newPost = { input: { slug: "new", title: "New" } };

describe("the tenant field", () => {
  test("comes from the actor, and is no input", async () => {
    expect(dataOf(await app.post.create(newPost, ann)).orgId).toBe("acme");
    const input = { ...newPost.input, orgId: "evil" };
    expect(verdict(await app.post.create({ input }, ann))).toBe("InvalidInput");
  });

  test.each([
    ["accepted", (a) => a.update().accept("orgId")],
    ["set", (a) => a.update().set({ orgId: "evil" })],
    ["set on a conflict", (a) => a.upsert({ on: "slug" }).onConflict(() => ({ orgId: "evil" }))],
    ["written by a step", (a) => a.update().change(() => {}, { writes: ["orgId"] })],
  ])("cannot be %s", (_, action) => {
    expect(() => postWith((a) => ({ act: action(a) }))).toThrow(/"orgId"/);
  });

  test("cannot be set by code that declares nothing", async () => {
    const post = postWith((a) => ({ act: a.update().change(({ set }) => set("orgId", "evil")) }));
    await expect(appOf({ post }).post.act({ id: "news" }, ann)).rejects.toThrow(
      /may not set "orgId"/,
    );
  });

  test("is checked after a manual write", async () => {
    expect(verdict(await app.post.byHand({}, ann))).toBe("Forbidden");
    expect(await prisma.post.count()).toBe(3);
  });
});

test("a key finds, and conflicts with, only the tenant's own row", async () => {
  const input = { slug: "news", title: "New", authorId: "eve" };
  expect(dataOf(await app.post.store({ input }, eve)).id).toBe("foreign");
  expect(dataOf(await app.post.bySlug({ slug: "news", input: { title: "Mine" } }, ann)).id).toBe(
    "news",
  );
  expect(verdict(await app.post.bySlug({ slug: "draft" }, eve))).toBe("NotFound");
  expect((await app.post.create({ input: { slug: "news", title: "" } }, ann)).error.fields).toEqual(
    ["slug"],
  );
});

test("an upsert on a key without the tenant is refused at start-up", () => {
  expect(() => postWith((a) => ({ act: a.upsert({ on: "id" }) }))).toThrow(/another tenant's row/);
});

describe("a reference", () => {
  const guarded = club.resource("Comment", {
    ...open,
    tenant,
    actions: (a) => {
      const create = a.create().accept("body", "postId");
      return {
        create,
        update: a.update().accept("postId"),
        guard: create.ensure(({ next }) => next.post.title.eq("x"), invalid("postId", "is closed")),
        load: create
          .load("post", ["title"])
          .check(({ related }) => invalid("postId", related.post.title)),
        hook: a.update().beforeAction(({ set }) => set("postId", target)),
      };
    },
  });
  const { comment: comments } = appOf({ post: postWith(), comment: guarded });
  let target;
  const create = (name) => (postId, o) => comments[name]({ input: { body: "Hi", postId } }, o);

  test.each([
    ["a create", create("create")],
    ["a guard", create("guard")],
    ["a load", create("load")],
    ["an update", (postId, o) => comments.update({ id: "mine", input: { postId } }, o)],
    ["a hook", (postId, o) => ((target = postId), comments.hook({ id: "mine" }, o))],
  ])("by %s to a foreign or hidden row is as one to a missing row", async (_, call) => {
    const before = await contents(database);
    const missing = await call("missing", admin);
    expect(missing.error).toMatchObject({ name: "InvalidReference", fields: ["postId"] });
    expect(await call("foreign", admin)).toEqual(missing);
    expect(await call("draft", admin)).toEqual(missing);
    expect(await call("foreign", { trusted: true, tenant: "acme" })).toEqual(missing);
    expect(await contents(database)).toEqual(before);
  });

  test("is judged before a policy can follow it", async () => {
    const comment = club.resource("Comment", {
      expose: ["id"],
      tenant,
      policy: { read: anyone, write: { where: ({ row }) => row.post.published } },
      actions: (a) => ({ create: a.create().accept("body", "postId") }),
    });
    const { create } = appOf({ post: postWith(), comment }).comment;
    const answers = [];
    for (const postId of ["foreign", "missing", "draft", "news"]) {
      answers.push(verdict(await create({ input: { body: "Hi", postId } }, ann)));
    }
    expect(answers).toEqual(["InvalidReference", "InvalidReference", "Forbidden", "ok"]);
  });

  test("is judged before an upsert's condition can follow it", async () => {
    const user = club.resource("User", {
      expose: ["id"],
      policy: { where: ({ row, actor }) => row.id.eq(actor.id) },
    });
    const post = postWith(
      (a) => ({
        store: a
          .upsert({ on: "slug" })
          .accept("slug", "title", "authorId")
          .onlyIf(
            ({ incoming }) => incoming.author.name.eq("Eve"),
            invalid("authorId", "is not Eve"),
          ),
      }),
      { policy: anyone },
    );
    const { store } = appOf({ post, user }).post;
    for (const authorId of ["eve", "bob", "missing"]) {
      const result = await store({ input: { slug: "news", title: "New", authorId } }, ann);
      expect(verdict(result)).toBe("InvalidReference");
    }
  });

  test.each([
    [
      "incoming",
      (a) =>
        a
          .upsert({ on: "slug", update: ["title"] })
          .accept("slug", "title", "authorId")
          .onConflict(({ incoming }) => ({ title: incoming.author.name })),
    ],
    [
      "given",
      (a) =>
        a
          .update()
          .accept("authorId")
          .set(({ given }) => ({ authorId: "ann", title: given.author.name })),
    ],
  ])("cannot be followed from %s if the write drops it", (row, action) => {
    const post = postWith((a) => ({ act: action(a) }));
    expect(() => appOf({ post })).toThrow(`it reads ${row}.author`);
  });

  test("takes no lock on a foreign row, which a wait would betray", async () => {
    const edit = (o) =>
      app.post.bySlug({ slug: "news", input: { title: "New" } }, { ...o, ...eve });
    const race = await overlap(edit, () => create("load")("foreign", admin));
    expect(race).toEqual({ first: "ok", second: "InvalidReference", waited: false });
  });

  test("cannot pull a foreign child in", async () => {
    const input = { comments: [{ id: "theirs" }] };
    expect(verdict(await app.post.adopt({ id: "news", input }, ann))).toBe("NotFound");
  });
});

describe("updateMany", () => {
  const setting = (values, options) =>
    app.$transaction(
      ({ updateMany }) =>
        updateMany(comment, { where: ({ row }) => row.body.ne(""), set: () => values }),
      options,
    );

  test("keeps to the tenant's rows", async () => {
    expect([await setting({ body: "New" }, ann), await setting({ body: "None" }, {})]).toEqual([
      { ok: true, data: 1 },
      { ok: true, data: 0 },
    ]);
    expect((await prisma.comment.findUnique({ where: { id: "theirs" } })).body).toBe("Old");
  });

  test("keeps references in the tenant, whatever the caller may read", async () => {
    expect(verdict(await setting({ postId: "foreign" }, admin))).toBe("InvalidReference");
    expect(await setting({ postId: "draft" }, admin)).toEqual({ ok: true, data: 1 });
  });
});

describe("each tenant has its own", () => {
  const add = (caller) => (o) =>
    app.card.create({ input: { lane: "todo", position: 1 } }, { ...o, ...caller });
  const publish = (caller) => (o) => app.post.publish({}, { ...o, ...caller });

  independent("lists, which", add(ann), add(eve));
  independent("advisory locks, which", publish(ann), publish(eve));

  test("advisory lock, which its own actors share", async () => {
    expect(await overlap(publish(ann), publish(admin))).toMatchObject({ waited: true });
  });

  test("positions", async () => {
    for (const caller of [ann, eve, ann]) await add(caller)();
    const cards = await database.query(`SELECT "orgId" || position AS at FROM "Card" ORDER BY 1`);
    expect(cards.map(({ at }) => at)).toEqual(["acme1", "acme2", "evil1"]);
  });
});

test.each([
  ["nobody", {}],
  ["an actor without one", { actor: { id: "ann", admin: true } }],
  ["an actor with an empty one", { actor: { id: "ann", org: "" } }],
  ["trusted code that names none", { trusted: true }],
])("with no tenant, %s gets nothing", async (_, caller) => {
  const everything = { filter: ({ row }) => row.published, maxRows: 9 };
  const results = [
    await app.card.create({ input: { lane: "todo" } }, caller),
    await app.post.bySlug({ slug: "news" }, caller),
    await app.post.bySlug.where(everything, caller),
    await app.post.publish({}, caller),
  ];
  expect(results.map(verdict)).toEqual(Array(4).fill("Forbidden"));
  expect((await app.comment.$list({}, caller)).nodes).toEqual([]);
});

test("trusted code skips policies within the tenant that it names", async () => {
  const rename = (tenant) =>
    app.post.bySlug({ slug: "draft", input: { title: "New" } }, { trusted: true, tenant });
  expect([verdict(await rename("evil")), verdict(await rename("acme"))]).toEqual([
    "NotFound",
    "ok",
  ]);
});
