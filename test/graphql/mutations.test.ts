import { beforeEach, expect, test } from "vitest";
import { anyone, createSchema, defineError, error, t } from "sluice-graphql";
import { clientOf, club, openClub } from "../reads/support.js";

const { db, prisma } = await openClub();

const Overdrawn = defineError("Overdrawn", {
  fields: { missing: t.int(), ok: t.boolean() },
  message: ({ missing }) => `${missing} short`,
});

const account = club.resource("Account", {
  expose: ["id", "name", "balance"],
  policy: { read: anyone, write: (actor) => actor.id === "ann" },
  list: { filter: ["name", "balance"] },
  actions: (a) => ({
    open: a.upsert({ on: "name", update: [] }).accept("name").bulk(),
    withdraw: a
      .update()
      .args({ amount: t.int({ min: 1 }) })
      .ensure(
        ({ row, args }) => row.balance.gte(args.amount),
        ({ row, args }) => error(Overdrawn, { missing: args.amount.minus(row.balance), ok: true }),
      )
      .set(({ row, args }) => ({ balance: row.balance.minus(args.amount) }))
      .bulk()
      .byFilter()
      .dryRun()
      .idempotent(),
    close: a.destroy().bulk(),
    ping: a.generic().run(() => undefined),
    measure: a
      .generic()
      .args({ boxes: t.list(t.object("Box", { side: t.int(), count: t.int().default(1) })) })
      .returns(t.object("Volume", { total: t.bigInt() }))
      .run(({ args }) => ({
        total: BigInt(args.boxes.reduce((sum, { side, count }) => sum + side ** 3 * count, 0)),
      })),
  }),
});
const app = club.createApp({ prisma, resources: { account }, maxBulkItems: 3 });
const { send, data } = clientOf(createSchema(app));

const ann = { actor: { id: "ann" } };
const FAILURE = "... on ActionError { code } ... on InvalidInput { issues { path } }";
const mutate = async (call: string, selection: string, context: object = ann) =>
  (await data(`mutation { it: ${call} { ${selection} ${FAILURE} } }`, context)).it;
const balances = async () =>
  (await db.query(`SELECT balance FROM "Account" ORDER BY id`)).map(({ balance }) => balance);

beforeEach(() =>
  db.query(`
    TRUNCATE "Account";
    INSERT INTO "Account" (id, name, balance) VALUES ('a', 'A', 10), ('b', 'B', 20)`),
);

const WITHDRAWN = "... on WithdrawAccountSuccess { data { balance } }";

test("a mutation answers with its success, or with an error and its fields", async () => {
  const withdraw = (amount: number, context?: object) =>
    mutate(
      `withdrawAccount(id: "a", input: { amount: ${amount} })`,
      `${WITHDRAWN} ... on Overdrawn { message missing ok }`,
      context,
    );
  expect(await withdraw(4)).toEqual({ data: { balance: 6 } });
  expect(await withdraw(7)).toEqual({
    code: "OVERDRAWN",
    message: "1 short",
    missing: 1,
    ok: true,
  });
  expect(await withdraw(0)).toEqual({
    code: "INVALID_INPUT",
    issues: [{ path: ["input", "amount"] }],
  });
  expect(await withdraw(1, {})).toEqual({ code: "FORBIDDEN" });
});

test("dryRun and idempotencyKey reach the action", async () => {
  const withdraw = (rest: string) =>
    mutate(`withdrawAccount(id: "a", input: { amount: 1 }, ${rest})`, WITHDRAWN);
  expect(await withdraw("dryRun: true")).toEqual({ data: { balance: 9 } });
  expect(await balances()).toEqual([10, 20]);
  await withdraw('idempotencyKey: "k"');
  await withdraw('idempotencyKey: "k"');
  await withdraw("idempotencyKey: null, dryRun: null");
  expect(await balances()).toEqual([8, 20]);
});

test("a bulk upsert answers item by item, with outcomes", async () => {
  const call = `openAccounts(inputs: [{ name: "A" }, { name: "C" }])`;
  expect(await mutate(call, "... on OpenAccountSuccess { outcome }")).toEqual([
    { outcome: "UNCHANGED" },
    { outcome: "CREATED" },
  ]);
});

test("a bulk item has its key beside its input, and its issues have its index", async () => {
  const inputs = `inputs: [{ id: "a", amount: 1 }, { id: "b", amount: 0 }]`;
  const invalid = { code: "INVALID_INPUT", issues: [{ path: ["inputs", "1", "amount"] }] };
  expect(await mutate(`withdrawAccounts(${inputs})`, WITHDRAWN)).toEqual([
    { code: "ROLLED_BACK" },
    invalid,
  ]);
  expect(await mutate(`withdrawAccounts(${inputs}, atomic: false)`, WITHDRAWN)).toEqual([
    { data: { balance: 9 } },
    invalid,
  ]);
  expect(await mutate(`closeAccounts(inputs: { id: "a" })`, "__typename")).toEqual([
    { __typename: "CloseAccountSuccess" },
  ]);
  expect(await balances()).toEqual([20]);
});

test("a bulk call over the limit names it", async () => {
  const source = `mutation { closeAccounts(inputs: [${'{ id: "a" }'.repeat(4)}]) { __typename } }`;
  expect((await send(source, ann)).errors[0]).toMatchObject({
    message: 'The call has 4 items: the "maxBulkItems" limit is 3.',
    extensions: { code: "LIMIT_EXCEEDED", max: 3 },
  });
});

test("a mutation by filter writes the rows that match, within its bound", async () => {
  const withdraw = (filter: string, maxRows: number) =>
    mutate(
      `withdrawAccountsWhere(filter: ${filter}, maxRows: ${maxRows}, input: { amount: 5 })`,
      "... on WithdrawAccountsWhereSuccess { data { id } }",
    );
  expect(await withdraw("{}", 1)).toEqual({ code: "TOO_MANY_ROWS" });
  expect(await withdraw("{ name: { eq: null } }", 2)).toEqual({
    code: "INVALID_INPUT",
    issues: [{ path: ["filter", "name", "eq"] }],
  });
  expect(await withdraw("{ balance: { gt: 10 } }", 2)).toEqual({ data: [{ id: "b" }] });
  expect(await balances()).toEqual([10, 15]);
});

test("a generic action takes and returns objects, or nothing", async () => {
  expect(await mutate("pingAccount", "... on PingAccountSuccess { ok }")).toEqual({ ok: true });
  const call = "measureAccount(input: { boxes: [{ side: 2 }, { side: 1, count: 3 }] })";
  expect(await mutate(call, "... on MeasureAccountSuccess { data { total } }")).toEqual({
    data: { total: "11" },
  });
});
