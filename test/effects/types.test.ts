import { anyone, t } from "sluice-graphql";
import { expect, expectTypeOf, test } from "vitest";
import { club } from "../support/apps.js";

// The type checker runs these tests. What would fail at run time is in functions never called.
const remind = club.job("remind", {
  payload: { id: t.id(), total: t.bigInt(), copies: t.int().default(1), at: t.date().optional() },
  async run({ payload, prisma, call }) {
    expectTypeOf(payload).toEqualTypeOf<{
      id: string;
      total: bigint;
      copies: number;
      at?: Date | null | undefined;
    }>();
    expectTypeOf((await prisma.account.findFirstOrThrow()).balance).toEqualTypeOf<number>();
    // The job and the resource refer to each other.
    await call(account).touch({ id: payload.id }, { trusted: true });
  },
});
const sweep = club.job("sweep", { run: () => {} });

const account = club.resource("Account", {
  expose: ["id"],
  policy: anyone,
  actions: (a) => ({
    touch: a.update().afterAction(({ record: { id }, enqueue }) => {
      enqueue(remind, { id, total: 1 }, { runAt: new Date() });
      enqueue(sweep, {});
      // @ts-expect-error: total is missing
      enqueue(remind, { id });
      // @ts-expect-error: there is no such field
      enqueue(remind, { id, total: 1, totl: 2 });
      // @ts-expect-error: a date is no string
      enqueue(remind, { id, total: 1, at: "today" });
    }),
    short: a
      .update()
      .afterAction(({ record, enqueue }) => enqueue(remind, { ...record, total: 1 })),
    // @ts-expect-error: the transaction is over
    late: a.update().afterCommit(({ enqueue }) => enqueue),
  }),
});

test("a job is named as it is stored", () => {
  expect([remind, sweep].map(({ definition }) => definition.name)).toEqual(["remind", "sweep"]);
});
