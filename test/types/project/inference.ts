// Compiled, never run. Whatever it exports must also fit in a declaration file.
import type { Decimal, JsonValue } from "@prisma/client/runtime/client";
import type { Changeset, Middleware, Step } from "sluice-graphql";
import { error, invalid, NotFound, now, sql, t, v, when } from "sluice-graphql";
import { expectTypeOf } from "vitest";
import { Prisma } from "../../fixtures/awkward/generated/prisma/client.js";
import type { Account, PrismaClient } from "../../fixtures/club/generated/prisma/client.js";
import { awkward, createApp, open, Overdrawn, resource } from "./sluice.js";

export const trim = <Field extends string>(field: Field): Step<Field, string> => ({
  name: `trim ${field}`,
  fields: [field],
  writes: [field],
  run: ({ get, set }) => set(field, get(field)?.trim()),
});
const shout = ({ get, set }: Changeset<{ name: string }>) =>
  set("name", get("name")?.toUpperCase());
const passOn: Middleware = (_, next) => next();
export const hasName = v.present("name");
export const tooMuch = invalid("amount", "is too much");
export const amount = t.int({ min: 1 });
export const today = now().toDate();

export const account = resource("Account", {
  ...open,
  constraints: { a: NotFound, b: error(Overdrawn, { balance: 0 }), c: invalid("name", "is bad") },
  everyAction: (a) => a.change(trim("name")).validate(hasName),
  actions: (a) => ({
    open: a.create().accept("name", "balance").change(shout).use(passOn).aroundAction(passOn),
    rename: a.update({ by: "name" }).accept("name"),
    close: a.destroy(),
    withdraw: a
      .update()
      .args({ amount, note: t.string().optional(), fee: t.int().default(0) })
      .set(({ row, args }) => ({
        balance: when(
          row.balance.gte(args.amount),
          row.balance.minus(args.amount),
          error(Overdrawn, { balance: row.balance, note: args.note }),
        ),
      }))
      .ensure(({ args }) => args.amount.lt(100), tooMuch)
      .check(({ args, row, actor, tx }) => {
        expectTypeOf(args.note).toEqualTypeOf<string | null | undefined>();
        expectTypeOf(args.fee).toEqualTypeOf<number>();
        expectTypeOf(row).toEqualTypeOf<Account>();
        expectTypeOf(actor).toEqualTypeOf<{ id: string } | undefined>();
        expectTypeOf(tx.account).toEqualTypeOf<PrismaClient["account"]>();
      }),
    store: a
      .upsert({ on: "name" })
      .require("name", "balance")
      .onConflict(({ row, incoming }) => ({ balance: row.balance.clampMin(incoming.balance) }))
      .afterAction(({ row, record, outcome }) => {
        expectTypeOf(row).toEqualTypeOf<Account | undefined>();
        expectTypeOf(record).toEqualTypeOf<Account>();
        expectTypeOf(outcome).toEqualTypeOf<"created" | "updated" | "unchanged">();
      }),
    total: a
      .generic()
      .returns(t.object("Total", { sum: t.bigInt() }))
      .run(async ({ tx }) => ({ sum: BigInt(await tx.account.count()) })),
  }),
});

export const event = resource("Event", {
  ...open,
  version: "version",
  reads: (r) => ({
    seats: r.calculated(({ row }) => row.bookings.sum(({ seats }) => seats)),
    large: r.list().where(({ row }) => row.capacity.gt(100)),
  }),
  actions: (a) => ({
    open: a
      .update()
      .optimisticLock()
      .transition("status", { from: "DRAFT", to: "OPEN" })
      .set(({ row }) => ({ capacity: row.venue.capacity.orElse(sql(t.int())`10`) }))
      .set(() => ({ status: "OPEN", archivedAt: null }))
      .set({ name: "Open", archivedAt: now() })
      .load("venue", ["capacity"])
      .check(({ related }) => {
        expectTypeOf(related.venue).toEqualTypeOf<{ capacity: number } | null>();
      }),
  }),
});

export const scalars = awkward.resource("Scalars", {
  ...open,
  actions: (a) => ({
    create: a.create().accept("bigInt", "decimal", "json", "mood", "bytes", "dateTime"),
    bump: a
      .update()
      .set(({ row }) => ({
        bigInt: row.bigInt.orElse(0).plus(row.int),
        decimal: row.decimal.times(1.5),
        mood: when(row.boolean, "HAPPY", row.mood),
        json: Prisma.DbNull,
        string: null,
      }))
      .ensure(({ row }) => row.bytes.ne(Buffer.from("a")), error(Overdrawn, { balance: 0 })),
  }),
});

declare const prisma: PrismaClient;
export const app = createApp({ prisma, resources: { account, event } });
export const other = awkward.createApp({ prisma, resources: { scalars } });
export const { withdraw } = app.account;
export const opening = () => app.account.open({ input: { name: "a" } });
export const storing = () => app.account.store.many([]);
export const listing = () => app.event.large();

type ParamsOf<Action extends (params: never) => unknown> = Omit<
  NonNullable<Parameters<Action>[0]>,
  "idempotencyKey"
>;

expectTypeOf<ParamsOf<typeof app.account.open>>().toEqualTypeOf<{
  input: { name: string; balance?: number };
}>();
expectTypeOf<ParamsOf<typeof app.account.rename>>().toEqualTypeOf<{
  name: string;
  input?: { name?: string };
}>();
expectTypeOf<ParamsOf<typeof app.account.close>>().toEqualTypeOf<{ id: string }>();
expectTypeOf<ParamsOf<typeof withdraw>["input"]>().toEqualTypeOf<{
  amount: number;
  note?: string | null;
  fee?: number;
}>();
expectTypeOf<ParamsOf<typeof app.account.store>["input"]>().toEqualTypeOf<{
  name: string;
  balance: number;
}>();
expectTypeOf<ParamsOf<typeof app.event.open>["input"]>().toEqualTypeOf<{ version: number }>();

const withdrawn = await withdraw({ id: "a", input: { amount: 1 } }, { actor: { id: "a" } });
if (withdrawn.ok) expectTypeOf(withdrawn.data).toEqualTypeOf<Account>();
else if (withdrawn.error instanceof Overdrawn) {
  expectTypeOf(withdrawn.error.balance).toEqualTypeOf<number>();
}

const stored = await app.account.store({ input: { name: "a", balance: 1 } });
if (stored.ok) expectTypeOf(stored.outcome).toEqualTypeOf<"created" | "updated" | "unchanged">();

const total = await app.account.total();
if (total.ok) expectTypeOf(total.data).toEqualTypeOf<{ sum: bigint }>();

const input = { bigInt: 1, decimal: "1.5", json: Prisma.JsonNull, bytes: Buffer.from("a") };
const created = await other.scalars.create({ input });
if (created.ok) {
  expectTypeOf(created.data.bigInt).toEqualTypeOf<bigint | null>();
  expectTypeOf(created.data.decimal).toEqualTypeOf<Decimal | null>();
  expectTypeOf(created.data.json).toEqualTypeOf<JsonValue>();
  expectTypeOf(created.data.mood).toEqualTypeOf<"HAPPY" | "SAD" | "NULL" | "PLAIN" | null>();
}
