import { context, SpanStatusCode, trace } from "@opentelemetry/api";
import { AsyncLocalStorageContextManager } from "@opentelemetry/context-async-hooks";
import * as tracing from "@opentelemetry/sdk-trace-base";
import { anyone, NotFound, t } from "sluice-graphql";
import { afterAll, beforeEach, describe, expect, test } from "vitest";
import { club, connectClub, createLog, serveApp, verdict } from "../support/apps.js";
import { createDatabase } from "../support/database.js";
import { eventually } from "./support.js";

const exporter = new tracing.InMemorySpanExporter();
const spanProcessors = [new tracing.SimpleSpanProcessor(exporter)];
context.setGlobalContextManager(new AsyncLocalStorageContextManager().enable());
trace.setGlobalTracerProvider(new tracing.BasicTracerProvider({ spanProcessors }));
afterAll(() => [trace, context].forEach((api) => api.disable()));

const SECRET = "hunter2";
const database = await createDatabase("club");
const { prisma } = connectClub(database);
const logger = createLog();
let inHook, afterCommit, inJob;

const notice = club.job("notice", { payload: { text: t.string() }, run: (it) => inJob(it) });
const account = club.resource("Account", {
  expose: ["id"],
  policy: anyone,
  actions: (a) => ({
    open: a
      .create()
      .accept("name")
      .errors(NotFound)
      .lock("account-name", { by: ["name"] })
      .afterAction((changeset) => inHook(changeset))
      .afterCommit((changeset) => afterCommit(changeset))
      .idempotent(),
    touch: a.update(),
  }),
});
const app = club.createApp({ prisma, resources: { account }, jobs: [notice], logger });
const { request } = await serveApp(app, { logRequests: true });
const open = () => app.account.open({ input: { name: SECRET } }, { actor: { id: SECRET } });

const spans = () => exporter.getFinishedSpans();
const named = (name) => spans().filter((span) => span.name === name);
/** The names of the spans that it lies in, from the outermost. */
function ancestors({ parentSpanContext }) {
  const parent = spans().find((it) => it.spanContext().spanId === parentSpanContext?.spanId);
  return parent ? [...ancestors(parent), parent.name] : [];
}
const recorded = () =>
  JSON.stringify([
    logger.lines,
    spans().map(({ name, attributes, events, status }) => [name, attributes, events, status]),
  ]);

beforeEach(async () => {
  inHook = afterCommit = inJob = () => {};
  await database.query(`DELETE FROM "Account"`);
  exporter.reset();
  logger.lines.length = 0;
});

describe("spans", () => {
  test("an action holds its steps, its lock waits and the actions that it calls", async () => {
    inHook = ({ call, record }) => call(account).touch({ id: record.id });
    await trace
      .getTracer("test")
      .startActiveSpan("request", (span) => open().finally(() => span.end()));
    expect(named("Account.open").map(ancestors)).toEqual([["request"]]);
    for (const name of ["lock wait", "afterAction", "write", "Account.touch"]) {
      expect(ancestors(named(name)[0])).toEqual(
        expect.arrayContaining(["Account.open", "transaction"]),
      );
    }
    expect(recorded()).not.toContain(SECRET);
  });

  test("each retry is one, with its cause", async () => {
    let tries = 0;
    inHook = ({ tx }) => ++tries < 3 && tx.$executeRaw`DO $$ BEGIN RAISE deadlock_detected; END $$`;
    expect(verdict(await open())).toBe("ok");
    expect(named("retry").map(({ attributes }) => attributes)).toEqual(
      [1, 2].map((attempt) => ({ "sluice.attempt": attempt, "db.response.status_code": "40P01" })),
    );
    expect(ancestors(named("retry")[0])).toContain("Account.open");
    expect(named("Account.open")[0].status.code).toBe(SpanStatusCode.UNSET);
  });

  test("a typed error is an attribute, and only an unexpected one is a failure", async () => {
    inHook = () => new NotFound();
    await open();
    inHook = () => Promise.reject(new RangeError(SECRET));
    await expect(open()).rejects.toThrow(RangeError);
    expect(named("Account.open")).toMatchObject([
      { attributes: { "sluice.error": "NOT_FOUND" }, status: { code: SpanStatusCode.UNSET } },
      { attributes: { "error.type": "RangeError" }, status: { code: SpanStatusCode.ERROR } },
    ]);
    expect(recorded()).not.toContain(SECRET);
  });

  test("a typed error that is thrown is no failure of any step either", async () => {
    inHook = () => Promise.reject(new NotFound());
    await open();
    expect(spans().map(({ status }) => status.code)).not.toContain(SpanStatusCode.ERROR);
  });

  test("a batch is one, and a job starts a trace of its own", async () => {
    inHook = ({ enqueue }) => enqueue(notice, { text: SECRET });
    await app.account.open.many([{ input: { name: SECRET } }]);
    expect(named("Account.open.many")).toMatchObject([{ attributes: { "sluice.items": 1 } }]);
    await eventually(() => expect(named("job notice").map(ancestors)).toEqual([[]]));
    expect(recorded()).not.toContain(SECRET);
  });
});

describe("logs hold no value of a caller's", () => {
  const mutation = `mutation ($name: String!) {
    openAccount(input: { name: $name }, idempotencyKey: "${SECRET}") { __typename } }`;
  const send = () => request(mutation, { name: SECRET }, { id: SECRET });
  const logged = (message) => logger.lines.filter((line) => line.message === message);

  const mistakes = [
    ["the database quotes it", (db) => db.$queryRaw`SELECT ${SECRET}::text::int`],
    [
      "a function raises it",
      (db) => db.$executeRawUnsafe(`DO $$ BEGIN RAISE '\n at ${SECRET}'; END $$`),
    ],
    ["Prisma quotes it", (db) => db.account.findMany({ where: { balance: SECRET } })],
    [
      "it is in an error's cause",
      (db) =>
        db.$queryRaw`SELECT ${SECRET}::text::int`.catch((cause) => {
          throw new Error("Could not count", { cause });
        }),
    ],
  ];

  test.each(mistakes)("from a hook, where %s", async (_, mistake) => {
    inHook = ({ tx }) => mistake(tx);
    const { errors } = await send();
    expect(logged("Unexpected error")).toMatchObject([
      { requestId: errors[0].extensions.requestId },
    ]);
    expect(recorded() + JSON.stringify(errors)).not.toContain(SECRET);
  });

  test.each(mistakes)("after the commit or from a job, where %s", async (_, mistake) => {
    await database.query("DELETE FROM sluice.idempotency_keys");
    inHook = ({ enqueue }) => enqueue(notice, { text: SECRET });
    afterCommit = inJob = () => mistake(prisma);
    expect((await send()).data.openAccount.__typename).toBe("OpenAccountSuccess");
    await eventually(() => expect(logged("A job failed, and will run again")).not.toEqual([]));
    await database.query("DELETE FROM graphile_worker._private_jobs");
    expect(logged("afterCommit failed")).toHaveLength(1);
    expect(recorded()).not.toContain(SECRET);
  });
});
