import { anyone, DefinitionError, defineError, error, invalid, t, v, when } from "sluice-graphql";
import { describe, expect, test } from "vitest";
import { runtimeOf } from "../../src/pipeline/app.js";
import { club, offline } from "../reads/support.js";

const Own = defineError("Own", { message: "Own" });
const Counted = defineError("Counted", { fields: { count: t.int() }, message: "Counted" });

/** Compiles an app of one action, with no database. */
function plan(model, define, options = {}) {
  const actions = (a) => ({ act: define(a) });
  const it = club.resource(model, { expose: ["id"], policy: anyone, actions, ...options });
  return runtimeOf(club.createApp({ prisma: offline.club, resources: { it } })).plans[0];
}

describe("a mistake fails at start-up, with its place and its fix", () => {
  const guard =
    (condition, otherwise = error(Own)) =>
    (a) =>
      a.update().ensure(condition, otherwise);
  const positive = ({ row }) => row.balance.gt(0);

  test.each([
    [(a) => a.create().accept("nmae"), 'no field "nmae". Its fields: id, name, balance.'],
    [(a) => a.create(), 'nothing gives "name" a value. Accept it, or set it.'],
    [(a) => a.update({ by: "balance" }), "is not a unique key of Account. Its keys: (id), (name)."],
    [(a) => a.upsert({ on: "id" }).accept("name"), 'nothing gives "id" a value'],
    [
      (a) => a.update().accept("name").args({ name: t.int() }),
      'two of its inputs are named "name"',
    ],
    [(a) => a.update().args({ n: t.int({ min: 1 }).default(0) }), '"n" must be at least 1'],
    [(a) => a.destroy().set({ balance: 0 }), "a destroy writes no fields"],
    [
      (a) =>
        a
          .update()
          .set({ balance: 0 })
          .manual(() => {}),
      "drop set()",
    ],
    [
      (a) =>
        a
          .upsert({ on: "name" })
          .accept("name")
          .onlyIf(positive)
          .manual(() => {}),
      "needs an error",
    ],
    [(a) => a.generic(), "a generic action needs .run()"],
    [(a) => a.update, "expected an action, such as a.create()"],
    [(a) => a.update().optimisticLock(), 'such as version: "version"'],
    [(a) => a.update().validate(v.length("name", { min: 1 })), '"length name" needs "name"'],
    [(a) => a.update().validate(/^a/), "validate() takes a function or a step"],
    [(a) => a.update().change(() => {}, { writes: ["nmae"] }), 'no field "nmae"'],
    [(a) => a.update().set({ balance: "much" }), "must be an integer"],
    [
      (a) => a.update().set(({ row }) => ({ balance: row.name })),
      "text is used where int is needed",
    ],
    [
      (a) => a.update().set(({ row }) => ({ balance: row.balance + 1 })),
      "use methods such as .plus()",
    ],
    [
      (a) => a.update().set(({ args }) => ({ balance: args.by })),
      'args has no "by"; declare it first',
    ],
    [
      (a) => a.create().set(({ row }) => ({ name: row.name })),
      'there is no "row" here; use given.',
    ],
    [
      (a) => a.update().set(({ row }) => ({ name: when(row.name.eq(""), "a") })),
      "needs a third argument",
    ],
    [guard(({ row }) => row.balance.gt(0) && row.balance.lt(9)), "use .and() for &&"],
    [
      (a) => a.update().policy({ where: ({ row }) => row.name.eq("a") && row.balance.gt(0) }),
      "left out",
    ],
    [(a) => a.update().set(({ row }) => ({ balance: row.name.eq("a") ? 1 : 0 })), "when() for ?:"],
    [guard(() => true), "expected a condition such as"],
    [guard(({ row }) => row.name.eq(null)), "use isNull()"],
    [guard(positive, new Own()), "expected error(...) or invalid(...)"],
    [guard(positive, Own), "expected error(Own), got the class"],
    [guard(positive, () => error(Counted)), 'error(Counted) needs "count"'],
    [guard(positive, () => error(Own, { count: 1 })), 'Own has no field "count"'],
    [
      guard(positive, invalid("size", "is bad")),
      'invalid() names "size", which is not among its inputs',
    ],
  ])("%#: $1", (define, fix) => {
    const start = () => plan("Account", define);
    expect(start).toThrow(DefinitionError);
    expect(start).toThrow(/^Account\.act: /);
    expect(start).toThrow(fix);
  });

  test.each([
    [{ policy: undefined }, "Account: it needs a policy. To allow everyone, say policy: anyone."],
    [{ expose: ["nmae"] }, 'Account: Account has no field "nmae"'],
    [{ version: "name" }, 'Account: "name" must be a required integer field.'],
    [{ everyAction: () => {} }, "Account: everyAction must return its builder."],
    [{ constraints: { check: Counted } }, 'Account: error(Counted) needs "count".'],
  ])("in a resource: %#", (options, message) => {
    expect(() => plan("Account", (a) => a.destroy(), options)).toThrow(message);
  });

  test("in an error", () => {
    expect(() => defineError("Not Valid", { message: "" })).toThrow("cannot name an error");
    const fields = { code: t.int() };
    expect(() => defineError("Coded", { fields, message: "" })).toThrow("rename the field");
  });
});

describe("a union has what its action can answer, and no more", () => {
  const ALWAYS = ["InvalidInput", "ConstraintViolation", "Busy", "OutcomeUnknown"];
  const GENERAL = ["AlreadyExists", "InvalidReference", "StillReferenced", "NotFound", "Forbidden"];
  const raising = ({ row }) => ({ balance: when(row.balance.gt(0), 0, error(Own)) });
  const post = (a) => a.update().accept("title");

  test.each([
    ["Team", (a) => a.create().accept("name"), []],
    ["Team", (a) => a.create().accept("id", "name"), ["AlreadyExists"]],
    ["Account", (a) => a.create().accept("name"), ["AlreadyExists"]],
    ["Account", (a) => a.upsert({ on: "name" }).accept("name", "balance"), []],
    ["Account", (a) => a.upsert({ on: "id" }).accept("id", "name"), ["AlreadyExists"]],
    ["Account", (a) => a.update().set(raising), ["NotFound", "Own"]],
    ["Account", (a) => a.update().validate(() => {}, { errors: [Own] }), ["NotFound", "Own"]],
    ["Account", (a) => a.update().afterCommit(() => {}), ["NotFound"]],
    ["Account", (a) => a.update().afterAction(() => {}), GENERAL],
    [
      "Account",
      (a) =>
        a
          .generic()
          .errors(Own)
          .run(() => {}),
      [...GENERAL, "Own"],
    ],
    ["Account", (a) => a.update().policy(() => true), ["NotFound", "Forbidden"]],
    ["Account", (a) => a.destroy(), ["NotFound"]],
    ["Product", (a) => a.destroy(), ["NotFound", "StillReferenced"]],
    ["Order", (a) => a.destroy(), ["NotFound"]],
    ["Booking", (a) => a.update().accept("eventId"), ["NotFound", "InvalidReference"]],
    ["Post", post, ["NotFound", "Forbidden"], { tenant: { field: "orgId", from: "org" } }],
    ["Post", post, ["NotFound", "Own"], { constraints: { title_check: Own } }],
    [
      "Event",
      (a) => a.destroy().optimisticLock(),
      ["NotFound", "StaleRecord"],
      { version: "version" },
    ],
  ])("%#: %s", (model, define, expected, options?) => {
    const names = [...plan(model, define, options).errors].map(({ name }) => name);
    expect(names.sort()).toEqual([...ALWAYS, ...expected].sort());
  });
});
