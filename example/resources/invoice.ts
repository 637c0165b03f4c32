// A named lock around plain TypeScript: each series is numbered 1, 2, 3 with no gap.
import { anyone, v } from "sluice-graphql";
import { resource } from "../sluice.js";

export const invoice = resource("Invoice", {
  expose: ["id", "series", "number"],
  policy: anyone,
  list: { filter: ["series"], sort: ["series", "number"], defaultSort: ["series", "number"] },
  actions: (a) => ({
    issue: a
      .create()
      .describe("Issues the next invoice of a series.")
      .accept("series")
      .validate(v.present("series"))
      .lock("invoice-series", { by: ["series"] })
      .beforeAction(
        async ({ changes: { series }, set, tx }) => {
          const last = await tx.invoice.aggregate({ where: { series }, _max: { number: true } });
          set("number", (last._max.number ?? 0) + 1);
        },
        { writes: ["number"] },
      ),
  }),
});
