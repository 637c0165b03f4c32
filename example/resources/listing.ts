// A conditional upsert: the newest version wins, and a deleted listing stays deleted.
import { anyone, defineError, error, t } from "sluice-graphql";
import { resource } from "../sluice.js";

export const StaleListing = defineError("StaleListing", {
  fields: { storedTransactionTime: t.bigInt() },
  message: "The stored listing is newer, or has been deleted",
});

export const listing = resource("Listing", {
  expose: ["id", "name", "transactionTime", "deleted", "createdAt", "updatedAt"],
  policy: anyone,
  list: { filter: ["name", "deleted"], sort: ["name", "updatedAt"] },
  actions: (a) => ({
    sync: a
      .upsert({ on: "id" })
      .describe("Stores a version of a listing, unless a newer one is stored.")
      .accept("id", "name", "transactionTime", "deleted")
      .onlyIf(
        ({ row, incoming }) =>
          row.transactionTime.lt(incoming.transactionTime).and(row.deleted.not()),
        ({ row }) => error(StaleListing, { storedTransactionTime: row.transactionTime }),
      )
      .bulk()
      .coalesce(process.env.COALESCE !== "off"),
  }),
});
