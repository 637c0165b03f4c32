import SchemaBuilder from "@pothos/core";
import { parse, subscribe as execute } from "graphql";
import { addResources, anyone, createSchema, NotFound } from "sluice-graphql";
import { beforeEach, describe, expect, onTestFinished, test } from "vitest";
import { club, connectClub, createLog, dataOf, serveApp } from "../support/apps.js";
import { createGate } from "../support/barrier.js";
import { createDatabase } from "../support/database.js";
import { eventually, subscribe } from "./support.js";

const database = await createDatabase("club");
const tenant = { field: "orgId", from: "org" } as const;
let afterWrite;

const user = club.resource("User", { expose: ["id", "name"], policy: anyone });
const comment = club.resource("Comment", {
  expose: ["id", "body"],
  tenant,
  policy: anyone,
  subscribe: true,
  actions: (a) => ({ create: a.create().accept("body", "postId") }),
});
const post = club.resource("Post", {
  expose: ["id", "title", "secret", "author"],
  tenant,
  policy: {
    read: { where: ({ row, actor }) => row.published.or(row.authorId.eq(actor.id)) },
    write: anyone,
  },
  fieldPolicies: { secret: { where: ({ row, actor }) => row.authorId.eq(actor.id) } },
  subscribe: true,
  actions: (a) => ({
    create: a
      .create()
      .accept("id", "slug", "title", "published", "secret", "authorId")
      .errors(NotFound)
      .dryRun()
      .afterAction((changeset) => afterWrite(changeset))
      .nested("comments", comment, "create"),
    update: a.update().accept("title", "published"),
    destroy: a.destroy(),
  }),
});
const card = club.resource("Card", {
  expose: ["id", "title", "lane", "position"],
  tenant,
  policy: anyone,
  ordered: { position: "position", scope: ["lane"] },
  subscribe: true,
  actions: (a) => ({
    create: a.create().accept("id", "lane", "position"),
    move: a.update().accept("lane", "position"),
    destroy: a.destroy(),
  }),
});
const account = club.resource("Account", {
  expose: ["id", "name", "balance"],
  policy: { read: (actor) => actor.id !== "mallory", write: anyone },
  subscribe: true,
  actions: (a) => ({ put: a.upsert({ on: "id" }).accept("id", "name", "balance") }),
});
const event = club.resource("Event", {
  expose: ["id"],
  policy: anyone,
  archive: { field: "archivedAt", hide: true },
  subscribe: true,
  actions: (a) => ({ stamp: a.update().accept("archivedAt") }),
});

function newApp(settings = {}) {
  const logger = createLog();
  const { prisma, statements } = connectClub(database);
  const resources = { user, post, comment, card, account, event };
  const { directUrl } = database;
  const app = club.createApp({ prisma, resources, logger, directUrl, ...settings });
  return Object.assign(app, { prisma, statements, log: logger.lines });
}

// Every write goes through one app, and every subscriber is on another's server.
const app = newApp();
const other = newApp();
const { url } = await serveApp(other);

const ann = { id: "ann", org: "north" };
const bob = { id: "bob", org: "north" };
const eve = { id: "ann", org: "south" };
const as = (actor, options = {}) => ({ actor, ...options });

const write = (id, more = {}, options = as(ann)) =>
  app.post.create({ input: { id, slug: id, title: id, authorId: "ann", ...more } }, options);
const put = (id, more = {}) => app.account.put({ input: { id, name: id, ...more } }, as(ann));

const watch = (field, selection, actor = ann, at = url) =>
  subscribe(at, `subscription { ${field} { kind data { ${selection} } } }`, actor);
/** The next events, each as one line of its kind and values. */
const hear = async (stream, count) =>
  (await stream.take(count)).map((it) =>
    it?.kind ? [it.kind, ...Object.values(it.data)].map(String).join(" ") : it,
  );
const listeners = () =>
  database.query(`SELECT pid FROM pg_stat_activity
    WHERE datname = current_database() AND application_name = 'sluice listener'`);
const interruption = (reason) => ({
  data: null,
  errors: [{ extensions: { code: "SUBSCRIPTION_INTERRUPTED", reason } }],
});

beforeEach(async () => {
  afterWrite = () => {};
  await database.query(`TRUNCATE "User", "Account", "Team", "Card" CASCADE;
    INSERT INTO "User" (id, name) VALUES ('ann', 'Ann'), ('bob', 'Bob')`);
});

describe("a subscriber hears", () => {
  test("of each write, with its relations", async () => {
    const stream = await watch("postChanged", "title author { name }");
    await write("p");
    await app.post.update({ id: "p", input: { title: "new" } }, as(ann));
    await app.post.destroy({ id: "p" }, as(ann));
    const author = { name: "Ann" };
    expect(await stream.take(3)).toEqual([
      { kind: "ADDED", data: { title: "p", author } },
      { kind: "UPDATED", data: { title: "new", author } },
      { kind: "REMOVED", data: { title: "new", author } },
    ]);
  });

  test("only of commits, and in their order", async () => {
    const stream = await watch("postChanged", "id");
    const gate = createGate();
    afterWrite = ({ record: { id } }) =>
      id === "slow" ? gate.pass() : id === "failed" ? new NotFound() : undefined;
    const slow = write("slow");
    await gate.reached;
    await write("failed");
    await write("dry", {}, as(ann, { dryRun: true }));
    await app.prisma
      .$transaction((tx) => write("undone", {}, as(ann, { tx })).then(() => Promise.reject()))
      .catch(() => {});
    await app.prisma.$transaction((tx) => write("joined", {}, as(ann, { tx })));
    gate.open();
    await slow;
    expect(await hear(stream, 2)).toEqual(["ADDED joined", "ADDED slow"]);
  });

  test("of a row once for each transaction, as it was committed", async () => {
    const [author, reader] = [ann, bob].map((actor) => watch("postChanged", "id title", actor));
    await Promise.all([author, reader]);
    afterWrite = ({ call, record: { id } }) =>
      id === "brief"
        ? call(post).destroy({ id })
        : id === "p" && call(post).update({ id, input: { title: "final", published: false } });
    await write("brief", { published: true });
    await write("p", { published: true });
    await write("last", { published: true });
    expect(await hear(await author, 2)).toEqual(["ADDED p final", "ADDED last last"]);
    expect(await hear(await reader, 1)).toEqual(["ADDED last last"]);
  });

  test("of the items of a batch that stay, and of updateMany", async () => {
    const stream = await watch("accountChanged", "id balance");
    const items = [1, -1, 3].map((balance, at) => ({
      input: { id: `a${at}`, name: `a${at}`, balance },
    }));
    await app.account.put.many(items, as(ann));
    await app.account.put.many(items, as(ann, { atomic: false }));
    await app.$transaction(({ updateMany }) =>
      updateMany(account, { where: ({ row }) => row.id.eq("a2"), set: () => ({ balance: 9 }) }),
    );
    expect(await hear(stream, 3)).toEqual(["ADDED a0 1", "ADDED a2 3", "UPDATED a2 9"]);
  });

  test("of nested children, and of the rows that a destroy cascades to", async () => {
    const stream = await watch("commentChanged", "body");
    dataOf(await write("p", { comments: [{ body: "first" }] }));
    dataOf(await app.post.destroy({ id: "p" }, as(ann)));
    expect(await hear(stream, 2)).toEqual(["ADDED first", "REMOVED first"]);
  });

  test("enough to keep a copy of an ordered list", async () => {
    const stream = await watch('cardChanged(lane: "todo")', "id position");
    for (const id of "abcde") {
      await app.card.create({ input: { id, lane: "todo", position: 1 } }, as(ann));
    }
    await app.card.move({ id: "a", input: { position: 2 } }, as(ann));
    await app.card.move({ id: "e", input: { lane: "done" } }, as(ann));
    await app.card.destroy.many([{ id: "a" }, { id: "d" }], as(ann));
    await app.card.create({ input: { id: "end", lane: "todo" } }, as(ann));

    const copy = {};
    while (!copy.end) {
      const [{ kind, data }] = await stream.take(1);
      expect(data.id in copy).toBe(kind !== "ADDED");
      if (kind === "REMOVED") delete copy[data.id];
      else copy[data.id] = data.position;
    }
    expect(copy).toEqual({ c: 1, b: 2, end: 3 });
  });

  test("of an archived row as removed, if the resource hides those", async () => {
    await database.query(`INSERT INTO "Team" VALUES ('t', 't');
      INSERT INTO "Event" (id, name, capacity, "teamId") VALUES ('e', 'e', 1, 't')`);
    const stream = await watch("eventChanged", "id");
    dataOf(await app.event.stamp({ id: "e", input: { archivedAt: new Date() } }));
    expect(await hear(stream, 1)).toEqual(["REMOVED e"]);
  });

  test("of a row of any size and script", async () => {
    const stream = await watch("postChanged", "title");
    const title = 'a"\\\n😀é '.repeat(40_000);
    await write("p", { title });
    expect((await stream.take(1))[0].data.title === title).toBe(true);
  });

  test("of the one row that it names", async () => {
    const stream = await watch('accountChanged(id: "b")', "id");
    for (const id of "ab") await put(id);
    expect(await hear(stream, 1)).toEqual(["ADDED b"]);
  });

  test("a message as the first release sent it, and ignores any other", async () => {
    const stream = await watch("accountChanged", "id name balance");
    const text = `[{"table":"\\"Account\\"","columns":["balance","gone","name","id"],"rows":[[null,["5","x","Old","o"]]]}]`;
    const parts = ["noise", "n 1/1 noise", `m 1/2 ${text.slice(0, 9)}`, `m 2/2 ${text.slice(9)}`];
    await database.query("SELECT pg_notify('sluice:public', unnest($1::text[]))", [parts]);
    expect(await hear(stream, 1)).toEqual(["ADDED o Old 5"]);
  });
});

describe("the read policy", () => {
  test("hides rows and fields, and a row comes and goes with it", async () => {
    const stream = await watch("postChanged", "title secret", bob);
    const update = (input) => app.post.update({ id: "p", input }, as(ann));
    await write("p", { secret: "hush" });
    await update({ published: true });
    await update({ published: false, title: "private" });
    await app.post.destroy({ id: "p" }, as(ann));
    await write("own", { authorId: "bob", secret: "mine" }, as(bob));
    expect(await hear(stream, 3)).toEqual(["ADDED p null", "REMOVED p null", "ADDED own mine"]);
  });

  test("keeps another tenant's rows away, destroyed ones too, at no cost", async () => {
    const stream = await watch("postChanged", "id", eve);
    other.statements.length = 0;
    await write("north", { published: true });
    await app.post.destroy({ id: "north" }, as(ann));
    await write("south", {}, as(eve));
    expect(await hear(stream, 1)).toEqual(["ADDED south"]);
    expect(other.statements).toHaveLength(1);
  });

  test.each([
    ["accountChanged", { id: "mallory" }],
    ["postChanged", null],
  ])("refuses %s to %j, who could never hear of anything", async (field, actor) => {
    const stream = await watch(field, "id", actor);
    expect(await stream.next()).toMatchObject({ errors: [{ extensions: { code: "FORBIDDEN" } }] });
    expect(await stream.next()).toBeUndefined();
  });

  test("has the allowance of rows anew for each event", async () => {
    const limited = await serveApp(other, { limits: { rows: 1 } });
    const stream = await watch("postChanged", "author { id }", ann, limited.url);
    for (const id of "abc") await write(id);
    expect((await stream.take(3)).map(({ data }) => data.author.id)).toEqual(["ann", "ann", "ann"]);
  });
});

describe("a subscription ends", () => {
  async function iterate(field = "accountChanged", schema = createSchema(other)) {
    const document = parse(`subscription { ${field} { data { id } } }`);
    const iterator = await execute({ schema, document, contextValue: { actor: ann } });
    onTestFinished(() => iterator.return());
    return iterator;
  }

  test("with its client, and the last takes the connection with it", async () => {
    const streams = await Promise.all([1, 2, 3].map(() => watch("accountChanged", "id")));
    await eventually(async () => expect(await listeners()).toHaveLength(1));
    for (const stream of streams) stream.leave();
    await eventually(async () => expect(await listeners()).toEqual([]));
  });

  test("with a word when the connection is lost, and the next one has a new connection", async () => {
    const stream = await watch("accountChanged", "id");
    for (const { pid } of await listeners())
      await database.query(`SELECT pg_terminate_backend(${pid})`);
    expect(await stream.next()).toMatchObject(interruption("connection"));
    expect(await stream.next()).toBeUndefined();
    const again = await watch("accountChanged", "id");
    await put("a");
    expect(await hear(again, 1)).toEqual(["ADDED a"]);
  });

  test("when its server closes, while another server's goes on", async () => {
    const closing = await serveApp(other);
    const ending = await watch("accountChanged", "id", ann, closing.url);
    const staying = await watch("accountChanged", "id");
    await closing.server.close();
    expect(await ending.next()).toMatchObject(interruption("shutdown"));
    await put("a");
    expect(await hear(staying, 1)).toEqual(["ADDED a"]);
  });

  test("if it falls far behind, while one that keeps up goes on", async () => {
    const [slow, quick] = [await iterate("postChanged"), await iterate("postChanged")];
    for (let at = 0; at < 10; at++) {
      dataOf(await write(`a${at}`, { title: "x".repeat(2 ** 20) }));
      expect((await quick.next()).value.data.postChanged.data.id).toBe(`a${at}`);
    }
    expect((await slow.next()).value).toMatchObject(interruption("slow"));
    expect((await slow.next()).done).toBe(true);
  });

  test("by return(), which wakes a next() that is waiting", async () => {
    const iterator = await iterate();
    const waiting = iterator.next();
    await new Promise(setImmediate);
    await iterator.return();
    expect((await waiting).done).toBe(true);
  });

  test("when the app closes, also in a schema of your own", async () => {
    const own = newApp();
    const builder = new SchemaBuilder({});
    addResources(builder, own, { resources: [account], actor: (context) => context.actor });
    const iterator = await iterate("accountChanged", builder.toSchema());
    await put("a");
    expect((await iterator.next()).value.data.accountChanged.data.id).toBe("a");
    await own.$close();
    expect((await iterator.next()).value).toMatchObject(interruption("shutdown"));
  });
});

test("a server has no more subscriptions than its limit", async () => {
  const limited = await serveApp(other, { limits: { subscriptions: 1 } });
  await watch("accountChanged", "id", ann, limited.url);
  const refused = await watch("accountChanged", "id", ann, limited.url);
  expect(await refused.next()).toMatchObject({ errors: [{ extensions: { code: "BUSY" } }] });
});

test("behind a pooler, a subscription without a directUrl is refused and logged", async () => {
  const { prisma } = connectClub({ ...database, pooled: true });
  const pooled = newApp({ prisma, directUrl: undefined });
  const stream = await watch("accountChanged", "id", ann, (await serveApp(pooled)).url);
  expect(await stream.next()).toMatchObject({ errors: [{ message: "Unexpected error." }] });
  expect(pooled.log).toMatchObject([{ error: { message: expect.stringContaining("directUrl") } }]);
});

test("a write to a resource without the option notifies nobody", async () => {
  const quiet = club.resource("Tag", {
    expose: ["id"],
    policy: anyone,
    actions: (a) => ({
      create: a
        .create()
        .accept("name")
        .afterAction(() => {}),
    }),
  });
  const own = newApp({ resources: { quiet, account } });
  dataOf(await own.quiet.create({ input: { name: "quiet" } }));
  expect(own.statements.filter((sql) => sql.includes("pg_notify"))).toEqual([]);
});
