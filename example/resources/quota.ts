// A guarded counter that cannot oversell, in one statement.
import { anyone, defineError, error, invalid, t, when } from "sluice-graphql";
import { resource } from "../sluice.js";

export const QuotaExceeded = defineError("QuotaExceeded", {
  fields: { remaining: t.int() },
  message: ({ remaining }) => `Only ${remaining} left`,
});

export const quota = resource("Quota", {
  expose: ["id", "name", "count", "limit", "maxSize", "unlimited"],
  policy: anyone,
  list: { filter: ["name", "unlimited"], sort: ["name", "count"] },
  actions: (a) => ({
    create: a.create().accept("name", "limit", "maxSize", "unlimited").dryRun(),
    consume: a
      .update()
      .describe("Takes from a quota, if there is enough left.")
      .args({ size: t.int({ min: 1 }) })
      .ensure(({ row, args }) => args.size.lte(row.maxSize), invalid("size", "is too large"))
      .set(({ row, args }) => ({
        count: when(
          row.unlimited.or(row.count.plus(args.size).lte(row.limit)),
          row.count.plus(args.size),
          error(QuotaExceeded, { remaining: row.limit.minus(row.count) }),
        ),
      }))
      .idempotent()
      .coalesce(process.env.COALESCE !== "off"),
  }),
});
