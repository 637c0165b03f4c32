// Compiled, never run. The statement after each "Error:" must fail to compile, with those words.
import { anyone, error, invalid, t, v, when } from "sluice-graphql";
import { app } from "./inference.js";
import { open, Overdrawn, resource } from "./sluice.js";

// Error: '"Acount"' is not assignable
resource("Acount", open);
// Error: Property 'policy' is missing
resource("Account", { expose: ["id"] });
// Error: '"nmae"' is not assignable to type 'keyof AccountRow'
resource("Account", { expose: ["nmae"], policy: anyone });
// Error: is not assignable to type '{ balance: number;
resource("Account", { ...open, constraints: { a_check: Overdrawn } });
// Error: 'action' does not exist
resource("Account", { ...open, action: () => ({}) });

const refusal = error(Overdrawn, { balance: 0 });

resource("Account", {
  ...open,
  actions: (a) => {
    const update = a.update().args({ by: t.int(), note: t.string().optional() });
    // Error: '"balanse"' is not assignable to parameter of type 'keyof AccountRow'
    a.create().accept("balanse");
    // Error: '"balance"' is not assignable to type
    a.update({ by: "balance" });
    // Error: Did you mean '"balance"'?
    a.upsert({ on: "name", update: ["balanse"] });
    // Error: A destroy writes no fields; use args()
    a.destroy().accept("name");
    // Error: Property 'row' does not exist
    a.create().set(({ row }) => ({ name: row.name }));
    // Error: 'balanse' does not exist
    update.set({ name: "a", balanse: 1 });
    // Error: Account has no field balanse
    update.set(({ args }) => ({ name: "a", balanse: args.by }));
    // Error: Account has no field balanse
    update.set(({ args }) => ({ balanse: args.by }));
    // Error: Type 'string' is not assignable to type 'number'
    update.set(({ row }) => ({ balance: row.name }));
    // Error: Type 'string' is not assignable to type 'number |
    update.set({ balance: "1" });
    // Error: Type 'null' is not assignable
    update.set({ name: null });
    // Error: Did you mean 'balance'?
    update.set(({ row }) => ({ balance: row.balanse }));
    // Error: Property 'size' does not exist
    update.set(({ args }) => ({ balance: args.size }));
    // Error: Operator '+' cannot be applied to types 'NumberExpression<number>'
    update.set(({ row }) => ({ balance: row.balance + 1 }));
    // Error: 'string' is not assignable to parameter of type 'Operand<Numeric>'
    update.set(({ row }) => ({ balance: row.balance.plus("1") }));
    // Error: 'TextExpression<string>' is not assignable to parameter of type 'Operand<Numeric>'
    update.set(({ row }) => ({ balance: row.balance.plus(row.name) }));
    // Error: Property 'plus' does not exist on type 'TextExpression<string>'
    update.set(({ row }) => ({ name: row.name.plus(1) }));
    // Error: Expected 3 arguments, but got 2
    update.set(({ row }) => ({ balance: when(row.balance.gt(0), 0) }));
    // Error: Type 'string' is not assignable to type 'number'
    update.set(({ row }) => ({ balance: when(row.balance.gt(0), 0, "none") }));
    // Error: A comparison with null never holds; use isNull()
    update.ensure(({ row }) => row.name.eq(null), refusal);
    // Error: 'null' is not assignable
    update.ensure(({ row }) => row.name.isDistinctFrom(null), refusal);
    // Error: 'number' is not assignable to parameter of type 'string |
    update.ensure(({ row }) => row.name.eq(1), refusal);
    // Error: 'NumberExpression<number>' is not assignable to type 'Condition'
    update.ensure(({ row }) => row.balance, refusal);
    // Error: 'boolean' is not assignable to type 'Condition'
    update.ensure(() => true, refusal);
    // Error: Type '"size"' is not assignable to type
    update.ensure(({ args }) => args.by.gt(0), invalid("size", "is bad"));
    // Error: Argument of type 'ErrorClass<
    update.ensure(({ args }) => args.by.gt(0), Overdrawn);
    // Error: Type '"by"' is not assignable to type
    update.validate(v.length("by", { min: 1 }));
    // Error: Type '"nmae"' is not assignable to type
    update.validate(v.present("nmae"));
    // Error: 'string' is not assignable to parameter of type 'number'
    update.change(({ set }) => set("balance", "1"));
    // Error: Property 'row' does not exist
    update.validate(({ row }) => row);
    // Error: Type 'string' is not assignable to type 'Awaitable<number |
    a.generic()
      .returns(t.int())
      .run(() => "1");
    return {};
  },
});

// Error: Expected 2 arguments, but got 1
error(Overdrawn);
// Error: 'string' is not assignable to type 'number | Expression<number>'
error(Overdrawn, { balance: "1" });
// Error: Did you mean to write 'balance'?
error(Overdrawn, { balance: 1, balanse: 1 });

resource("Event", {
  ...open,
  actions: (a) => {
    // Error: '"SHUT"' is not assignable
    a.update().ensure(({ row }) => row.status.eq("SHUT"), refusal);
    // Error: Type 'null' is not assignable to type 'number'
    a.update().set(({ row }) => ({ name: error(Overdrawn, { balance: row.venue.capacity }) }));
    // Error: '"SHUT"' is not assignable
    a.update().transition("status", { from: ["DRAFT"], to: "SHUT" });
    return {};
  },
});

// Error: Property 'name' is missing
await app.account.open({ input: { balance: 1 } });
// Error: 'id' does not exist in type
await app.account.open({ input: { name: "a", id: "a" } });
// Error: Property 'id' is missing
await app.account.withdraw({ input: { amount: 1 } });
// Error: Type 'string' is not assignable to type 'number'
await app.account.withdraw({ id: "a", input: { amount: "1" } });
// Error: Expected 1-2 arguments, but got 0
await app.account.close();
// Error: 'name' does not exist in type '{ id: string; }'
await app.account.close({ id: "a" }, { actor: { name: "a" } });
// Error: Property 'data' does not exist on type 'Failure'
console.log((await app.account.close({ id: "a" })).data);
