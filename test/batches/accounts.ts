import fc from "fast-check";
import { anyone, defineError, error, t, when } from "sluice-graphql";
import { club } from "../support/apps.js";

export const Overdrawn = defineError("Overdrawn", { fields: { balance: t.int() }, message: "No" });

const notAbove = ({ row, incoming }) => row.balance.lte(incoming.balance);

/** Account has a unique name and CHECK (balance >= 0), so calls can collide in every way. */
export const accountWith = (finish = (action) => action) =>
  club.resource("Account", {
    expose: ["id", "name", "balance"],
    policy: anyone,
    actions: (a) => ({
      open: finish(a.create().accept("id", "name", "balance")),
      rename: finish(a.update().accept("name", "balance")),
      adjust: finish(
        a
          .update()
          .args({ by: t.int() })
          .set(({ row, args }) => ({ balance: row.balance.plus(args.by) })),
      ),
      raise: finish(
        a
          .upsert({ on: "id", update: ["balance"] })
          .accept("id", "name", "balance")
          .onlyIf(notAbove, ({ row }) => error(Overdrawn, { balance: row.balance })),
      ),
      store: finish(a.upsert({ on: "id" }).accept("id", "name", "balance")),
      close: finish(a.destroy()),
    }),
  });

/** Nothing in the database watches a product's price, so repeated keys can share a statement. */
export const productWith = (finish = (action) => action) =>
  club.resource("Product", {
    expose: ["id", "name", "price"],
    policy: {
      read: { where: ({ row, actor }) => row.name.ne(actor.id) },
      write: { where: ({ row, actor }) => actor.admin.or(row.price.lt(8)) },
    },
    actions: (a) => ({
      reprice: finish(
        a
          .update()
          .accept("name")
          .args({ by: t.int() })
          .set(({ row, args }) => ({
            price: when(
              row.price.plus(args.by).gte(0),
              row.price.plus(args.by),
              error(Overdrawn, { balance: row.price }),
            ),
          })),
      ),
    }),
  });

const id = fc.constantFrom("a", "b", "c", "d", "e");
const name = fc.constantFrom("p", "q", "r", "s", "t", "u", "v", "\0");
const balance = fc.integer({ min: -1, max: 9 });
const by = fc.oneof(
  { weight: 9, arbitrary: fc.integer({ min: -6, max: 6 }) },
  fc.constant(2 ** 31 - 1),
);
const whole = fc.record({
  input: fc.record({ id, name, balance }, { requiredKeys: ["id", "name"] }),
});

/** The parameters of each action, drawn from few enough values to collide. */
export const paramsOf = {
  "account.open": whole,
  "account.rename": fc.record({ id, input: fc.record({ name, balance }, { requiredKeys: [] }) }),
  "account.adjust": fc.record({ id, input: fc.record({ by }) }),
  "account.raise": whole,
  "account.store": whole,
  "account.close": fc.record({ id }),
  "product.reprice": fc.record({ id, input: fc.record({ by, name }, { requiredKeys: ["by"] }) }),
};

export const actors = [{ id: "p", admin: true }, { id: "x", admin: true }, { id: "x" }];

export const actionOf = (app, path) => path.split(".").reduce((at, key) => at[key], app);

export const reset = (database) =>
  database.query(`
    DELETE FROM "Account"; DELETE FROM "Product";
    INSERT INTO "Account" (id, name, balance) VALUES ('a', 'p', 3), ('b', 'q', 0), ('c', 'r', 5);
    INSERT INTO "Product" (id, name, price) VALUES ('a', 'p', 3), ('b', 'q', 0), ('c', 'r', 7)`);

export const contents = (database) =>
  database.query(`
    SELECT id, name, balance FROM "Account" UNION ALL SELECT id, name, -price FROM "Product"
    ORDER BY 1, 2, 3`);

/** Errors compare by their message alone, unless their fields are spread out. */
export const plain = (result) => (result.ok ? result : { ok: false, ...result.error });
