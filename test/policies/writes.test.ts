import { anyone, error, when } from "sluice-graphql";
import { beforeEach, describe, expect, onTestFinished, test } from "vitest";
import { clubOn, NotOpen } from "../rules/club.js";
import { dataOf, verdict } from "../support/apps.js";
import { createDatabase } from "../support/database.js";
import { admin, ann, bob, comment, contents, eve, isAdmin, own, postWith } from "./blog.js";
import { readable, reset } from "./blog.js";

const database = await createDatabase("club");
const { appOf, prisma, sentBy } = clubOn(database);
beforeEach(() => reset(database));

const postsWith = (actions, options) => appOf({ post: postWith(actions, options), comment }).post;

/** The verdict of a call, which must have written nothing unless it succeeded. */
async function tried(call) {
  const before = await contents(database);
  const result = await call();
  if (!result.ok) expect(await contents(database)).toEqual(before);
  return verdict(result);
}

const hooked = [];
const direct = (post, params, options) => post.act(params, options);
const withCode = (action) => action.check(({ row }) => hooked.push(row?.id));

/** Each way to run an action: how to finish its declaration, and how to call it. */
const paths = {
  "one statement": [(action) => action, direct],
  "a transaction with hooks": [withCode, direct],
  "an advisory lock": [(action) => action.lock("any", { by: ["slug"] }), direct],
  "a shared statement": [(action) => action.coalesce(), direct],
  "a dry run": [
    (action) => action.dryRun(),
    (post, params, o) => post.act(params, { ...o, dryRun: true }),
  ],
  "an idempotency key": [
    (action) => action.idempotent(),
    (post, params, o) => post.act({ ...params, idempotencyKey: crypto.randomUUID() }, o),
  ],
  "a batch": [
    (action) => action,
    async (post, params, o) => (await post.act.many([params, params], { ...o, atomic: false }))[0],
  ],
  "a batch with hooks": [
    withCode,
    async (post, params, o) => (await post.act.many([params], o))[0],
  ],
  "the caller's transaction": [
    (action) => action,
    (post, params, o) => prisma.$transaction((tx) => post.act(params, { ...o, tx })),
  ],
};

describe.each(Object.entries(paths))("through %s", (_, [finish, call]) => {
  async function expectAll(action, cases) {
    const post = postsWith((a) => ({ act: finish(action(a)) }));
    for (const [caller, params, expected] of cases) {
      hooked.length = 0;
      const label = JSON.stringify([caller, params]);
      expect(await tried(() => call(post, params, caller)), label).toBe(expected);
      if (/Forbidden|NotFound/.test(expected)) expect(hooked, label).toEqual([]);
    }
  }
  const fields = ["slug", "title", "published", "authorId"];
  const input = { title: "New" };

  test("an update is judged as stored and as written", () =>
    expectAll(
      (a) => a.update().accept(...fields),
      [
        [bob, { id: "news", input }, "Forbidden"],
        [bob, { id: "news" }, "Forbidden"],
        [bob, { id: "news", input: { authorId: "bob" } }, "Forbidden"],
        [bob, { id: "draft", input }, "NotFound"],
        [bob, { id: "missing", input }, "NotFound"],
        [eve, { id: "news", input }, "NotFound"],
        [{}, { id: "news", input }, "Forbidden"],
        [ann, { id: "news", input: { authorId: "bob" } }, "Forbidden"],
        [ann, { id: "draft", input }, "ok"],
      ],
    ));

  test("a destroy is judged as stored", () =>
    expectAll(
      (a) => a.destroy(),
      [
        [bob, { id: "news" }, "Forbidden"],
        [bob, { id: "draft" }, "NotFound"],
        [eve, { id: "news" }, "NotFound"],
        [ann, { id: "draft" }, "ok"],
      ],
    ));

  test("a create is judged as written, before it can learn what is taken", () =>
    expectAll(
      (a) => a.create().accept(...fields),
      [
        [bob, { input: { ...input, slug: "new", authorId: "ann", published: true } }, "Forbidden"],
        [bob, { input: { ...input, slug: "draft", authorId: "ann" } }, "Forbidden"],
        [bob, { input: { ...input, slug: "new", authorId: "bob" } }, "ok"],
      ],
    ));

  test("an upsert that conflicts is an update and a read", () =>
    expectAll(
      (a) => a.upsert({ on: "slug" }).accept(...fields),
      [
        [bob, { input: { ...input, slug: "news", authorId: "bob" } }, "Forbidden"],
        [bob, { input: { ...input, slug: "draft", authorId: "bob" } }, "Forbidden"],
        [bob, { input: { ...input, slug: "new", authorId: "ann" } }, "Forbidden"],
        [ann, { input: { ...input, slug: "news", authorId: "bob" } }, "Forbidden"],
        [ann, { input: { ...input, slug: "news", authorId: "ann" } }, "updated"],
        [eve, { input: { ...input, slug: "draft", authorId: "eve" } }, "created"],
      ],
    ));
});

describe("an upsert", () => {
  const store = (slug, authorId = "bob") => ({ input: { slug, title: "New", authorId } });
  const upsert = (a, options) =>
    a.upsert({ on: "slug", ...options }).accept("slug", "title", "authorId");

  test("hands back no row that the caller may not read, even if it updates nothing", async () => {
    const policy = { read: readable, write: anyone };
    const post = postsWith(
      (a) => ({
        keep: upsert(a, { update: [] }),
        guarded: upsert(a).onlyIf(({ row }) => row.published, error(NotOpen)),
      }),
      { policy },
    );
    expect(await tried(() => post.keep(store("draft"), bob))).toBe("Forbidden");
    expect(await tried(() => post.guarded(store("draft"), bob))).toBe("Forbidden");
    expect(await tried(() => post.keep(store("news"), bob))).toBe("unchanged");
  });

  test("needs both actor functions, and the condition of the branch that it takes", async () => {
    const withPolicy = (policy) => postsWith((a) => ({ act: upsert(a) }), { policy }).act;
    const createOnly = withPolicy({ read: anyone, create: anyone });
    expect(await tried(() => createOnly(store("new"), bob))).toBe("Forbidden");
    const act = withPolicy({ read: anyone, create: anyone, update: own });
    expect(await tried(() => act(store("new", "ann"), bob))).toBe("created");
    expect(await tried(() => act(store("new"), bob))).toBe("Forbidden");
  });
});

describe("a rule", () => {
  const rename = { id: "news", input: { title: "New" } };
  const actions = (a) => ({
    update: a.update().accept("title", "published"),
    destroy: a.destroy(),
    moderate: a.update().accept("title").policy(isAdmin),
    task: a
      .generic()
      .policy(isAdmin)
      .run(() => {}),
  });

  test("that is missing denies", async () => {
    const post = postsWith(actions, { policy: { read: anyone, update: anyone } });
    expect(await tried(() => post.destroy({ id: "news" }, admin))).toBe("Forbidden");
    expect(await tried(() => post.update(rename, admin))).toBe("ok");
  });

  test("of the actor refuses before any hook or SQL, whether or not the row exists", async () => {
    const ran = [];
    const post = postsWith((a) => ({ act: a.update().change(() => ran.push(1)) }), {
      policy: { read: anyone, write: isAdmin },
    });
    dataOf(await post.act({ id: "news" }, admin));
    const refused = async () => {
      for (const id of ["news", "missing"])
        expect(verdict(await post.act({ id }, ann))).toBe("Forbidden");
    };
    expect([await sentBy(refused), ran]).toEqual([[], [1]]);
  });

  test("allows only with true, so that an async function lets nobody in", async () => {
    const post = postsWith(actions, { policy: { read: anyone, write: async () => true } });
    expect(await tried(() => post.update(rename, admin))).toBe("Forbidden");
  });

  test("with both parts needs both", async () => {
    const post = postsWith(actions, {
      policy: { read: anyone, write: { actor: isAdmin, ...own } },
    });
    const both = { actor: { ...ann.actor, admin: true } };
    const verdicts = [];
    for (const caller of [ann, admin, both])
      verdicts.push(await tried(() => post.update(rename, caller)));
    expect(verdicts).toEqual(["Forbidden", "Forbidden", "ok"]);
  });

  test("of an action replaces the resource's, but not the read rule", async () => {
    const post = postsWith(actions);
    expect(await tried(() => post.moderate(rename, ann))).toBe("Forbidden");
    expect(await tried(() => post.moderate(rename, admin))).toBe("ok");
    expect(await tried(() => post.moderate({ ...rename, id: "draft" }, admin))).toBe("NotFound");
    expect([verdict(await post.task({}, ann)), verdict(await post.task({}, admin))]).toEqual([
      "Forbidden",
      "ok",
    ]);
  });

  test("for reading must hold for the row as written", async () => {
    const post = postsWith(actions, { policy: { read: readable, write: anyone } });
    const unpublish = { id: "news", input: { published: false } };
    expect(await tried(() => post.update(unpublish, bob))).toBe("Forbidden");
  });

  test("answers before guards", async () => {
    const never = (a) => a.update().ensure(({ row }) => row.title.eq(""), error(NotOpen));
    const { act } = postsWith((a) => ({ act: never(a) }));
    expect(await tried(() => act({ id: "news" }, bob))).toBe("Forbidden");
    expect(await tried(() => act({ id: "draft" }, bob))).toBe("NotFound");
  });

  test("sees what a hook or a manual write makes of the row", async () => {
    const data = { authorId: "bob" };
    const post = postsWith((a) => ({
      hook: a.update().beforeAction(({ set }) => set("authorId", "bob")),
      manual: a.update().manual(({ tx, row }) => tx.post.update({ where: { id: row.id }, data })),
    }));
    expect(await tried(() => post.hook({ id: "news" }, ann))).toBe("Forbidden");
    expect(await tried(() => post.manual({ id: "news" }, ann))).toBe("Forbidden");
  });

  test("of a child holds in a nested write and in a hook's call, unless that is trusted", async () => {
    const input = { body: "Hi", postId: "news" };
    const calling = (a, options) =>
      a.update().afterAction(({ call }) => call(comment).create({ input }, options));
    const post = postsWith(
      (a) => ({
        nest: a.update().nested("comments", comment, "create"),
        call: calling(a),
        trust: calling(a, { trusted: true }),
      }),
      { policy: anyone },
    );
    const nested = { id: "news", input: { comments: [{ body: "Hi" }] } };
    expect(await tried(() => post.nest(nested, bob))).toBe("Forbidden");
    expect(await tried(() => post.call({ id: "news" }, bob))).toBe("Forbidden");
    expect(await tried(() => post.trust({ id: "news" }, bob))).toBe("ok");
  });

  test("is judged on the row as a rival has left it", async () => {
    const rival = await database.connect();
    onTestFinished(() => rival.end());
    await rival.query(`BEGIN; UPDATE "Post" SET "authorId" = 'bob' WHERE id IN ('news', 'draft')`);
    const post = postsWith(actions);
    const calls = ["news", "draft"].map((id) => post.update({ ...rename, id }, ann));
    await database.waitUntilBlocked(2);
    await rival.query("COMMIT");
    expect((await Promise.all(calls)).map(verdict)).toEqual(["Forbidden", "NotFound"]);
  });

  test.each([
    ["no policy", undefined, /needs a policy/],
    ["a misspelt operation", { raed: anyone }, /has "raed"/],
    ["an operation beside a condition", { ...own, destroy: isAdmin }, /has "destroy"/],
    ["an actor test that is no function", { ...own, actor: "admin" }, /must be anyone/],
    ["true", true, /must be anyone/],
    [
      "an error()",
      { where: ({ row }) => when(row.published, true, error(NotOpen)) },
      /cannot raise/,
    ],
  ])("is refused at start-up: %s", (_, policy, reason) => {
    expect(() => postWith(undefined, { policy })).toThrow(reason);
  });
});

test("a field that the caller may not read is null in every record that a write returns", async () => {
  const post = postsWith(
    (a) => ({
      update: a.update().accept("title").idempotent(),
      store: a.upsert({ on: "slug", update: [] }).accept("slug", "title", "authorId"),
      destroy: a.destroy(),
    }),
    { policy: anyone, fieldPolicies: { secret: own, score: isAdmin } },
  );
  await prisma.post.updateMany({ data: { score: 7 } });
  const keyed = { id: "news", idempotencyKey: crypto.randomUUID() };
  const filter = ({ row }) => row.published;
  const records = async (caller) => [
    dataOf(await post.update(keyed, caller)),
    dataOf(await post.update(keyed, caller)),
    ...(await post.update.many([{ id: "news" }], caller)).map(dataOf),
    ...dataOf(await post.update.where({ filter, maxRows: 1 }, caller)),
    dataOf(await post.store({ input: { slug: "news", title: "", authorId: "bob" } }, caller)),
  ];
  expect(await records(admin)).toMatchObject(Array(5).fill({ secret: null, score: 7 }));
  expect(await records(ann)).toMatchObject(Array(5).fill({ secret: "hush", score: null }));
  expect(dataOf(await post.destroy({ id: "news" }, bob)).secret).toBeNull();
  expect(dataOf(await post.destroy({ id: "draft" }, ann)).secret).toBe("hush");
});
