import { t, v } from "sluice-graphql";
import { describe, expect, test } from "vitest";
import { z } from "zod";
import { dataOf } from "../support/apps.js";
import { issuesOf, openFixture } from "./support.js";

const { prisma, action, resource, appOf, statements } = await openFixture("awkward");
const { id } = await prisma.scalars.create({ data: {} });

const args = {
  other: t.int().optional(),
  again: t.string({ maxLength: 3 }).optional(),
  tags: t.list(t.string({ maxLength: 3 })).optional(),
};
const fields = ["string", "int", "bigInt", "decimal", "dateTime", "json"];

/** The issues that a create, or another start, has with the input. */
async function issues(define, input, start?) {
  const run = action("Scalars", (a) =>
    define((start?.(a) ?? a.create()).accept(...fields).args(args)),
  );
  const result = await run({ id: start && id, input });
  return result.ok ? [] : issuesOf(result);
}

const day = (number) => new Date(Date.UTC(2030, 0, number));
const profile = z.object({ name: z.string(), ages: z.array(z.number()) });
const slowly = z.string().refine(async (text) => text !== "taken");

test.each([
  [v.present("string"), { string: "a" }, { string: " \n" }, "string: required"],
  [v.present("int"), { int: 0 }, { int: null }, "int: required"],
  [v.present("other"), { other: 0 }, {}, "other: required"],
  [v.compare("int", { gt: 1 }), { int: 2 }, { int: 1 }, "int: too_small"],
  [
    v.compare("bigInt", { lte: 2 ** 53 }),
    { bigInt: 2n ** 53n },
    { bigInt: 2n ** 53n + 1n },
    "bigInt: too_big",
  ],
  [v.compare("decimal", { gte: 9 }), { decimal: "10" }, { decimal: "8.99" }, "decimal: too_small"],
  [
    v.compare("dateTime", { lt: day(2) }),
    { dateTime: day(1) },
    { dateTime: day(2) },
    "dateTime: too_big",
  ],
  [v.compare("int", { lt: { field: "other" } }), { int: 1 }, { int: 1, other: 1 }, "int: too_big"],
  [v.length("string", { max: 2 }), { string: "😀😀" }, { string: "abc" }, "string: too_long"],
  [v.length("tags", { min: 1 }), { tags: ["a"] }, { tags: [] }, "tags: too_short"],
  [v.match("string", /^a/g), { string: "ab" }, { string: "ba" }, "string: invalid_format"],
  [v.oneOf("decimal", [1, 2]), { decimal: "1.0" }, { decimal: 3 }, "decimal: not_one_of"],
  [v.confirm("string", "again"), { string: "a", again: "a" }, { string: "a" }, "again: mismatch"],
  [v.schema("string", slowly), { string: "free" }, { string: "taken" }, "string: invalid"],
  [
    v.schema("json", profile),
    { json: { name: "a", ages: [] } },
    { json: { name: "a", ages: [1, "2"] } },
    "json.ages.1: invalid",
  ],
])("$name", async (step, good, bad, issue) => {
  const define = (it) => it.validate(step);
  expect([await issues(define, good), await issues(define, bad)]).toEqual([[], [issue]]);
});

test("all problems come back together, before anything is sent to the database", async () => {
  const point = t.object("Point", { x: t.int(), y: t.int() });
  const update = action("Natives", (a) =>
    a
      .update()
      .accept("uuid", "date", "double", "varChar", "text", "integer")
      .require("smallInt")
      .args({ points: t.list(point), needed: t.int() })
      .validate(v.length("text", { min: 2 }))
      .validate(({ addIssue }) => addIssue("needed", "is wanted", "own")),
  );
  await update({});
  statements.length = 0;
  const input = {
    ...{ uuid: "no", date: "2030-02-30", double: NaN, varChar: "123456789", text: "a" },
    ...{ integer: 2 ** 31, points: [{ x: 1, y: 1 }, {}, { x: 0.5, y: 1 }], stray: 1 },
  };
  expect(issuesOf(await update({ id: "x", input }))).toEqual([
    ...["id: invalid_type", "uuid: invalid_format", "date: invalid_format", "double: invalid_type"],
    ...["varChar: too_long", "integer: out_of_range", "smallInt: required"],
    ...["points.1.x: required", "points.1.y: required", "points.2.x: invalid_type"],
    ...["needed: required", "stray: unknown", "text: too_short", "needed: own"],
  ]);
  expect(statements).toEqual([]);
});

test("the message says where each issue is", async () => {
  const create = action("Scalars", (a) =>
    a
      .create()
      .accept("string")
      .args({ lines: t.list(t.object("Line", { price: t.int() })) })
      .validate(v.schema("string", z.email())),
  );
  const { error } = await create({ input: { string: "a", lines: [{}] } });
  expect(error.message).toBe("lines[0].price is required; string: Invalid email address");
});

test("the issues of one long list are bounded", async () => {
  expect(await issues((it) => it, { tags: Array(5000).fill("long") })).toHaveLength(100);
});

describe("a validation is skipped", () => {
  const twice = (it) =>
    it.validate(v.length("string", { min: 3 })).validate(v.match("string", /^\d+$/));

  test("if its field is missing or null", async () => {
    expect([await issues(twice, {}), await issues(twice, { string: null })]).toEqual([[], []]);
  });

  test("if its field is already invalid", async () => {
    expect(await issues(twice, { string: 1 })).toEqual(["string: invalid_type"]);
    expect(await issues(twice, { string: "a" })).toEqual(["string: too_short"]);
  });

  test("if the other field that it reads is already invalid", async () => {
    const define = (it) =>
      it
        .validate(v.confirm("string", "again"))
        .validate(v.compare("other", { gt: 0 }))
        .validate(v.compare("int", { lt: { field: "other" } }));
    const input = { string: "long", again: "long", other: 0, int: 1 };
    expect(await issues(define, input)).toEqual(["again: too_long", "other: too_small"]);
  });

  test("with onlyIfValid, if anything is invalid", async () => {
    const define = (it) => it.validate(v.present("string"), { onlyIfValid: true });
    expect(await issues(define, { int: "1" })).toEqual(["int: invalid_type"]);
    expect(await issues(define, { int: 1 })).toEqual(["string: required"]);
  });
});

test("present lets an update leave out a field, but not an argument", async () => {
  const define = (it) => it.validate(v.present("string")).validate(v.present("other"));
  const update = (a) => a.update();
  expect(await issues(define, {}, update)).toEqual(["other: required"]);
  expect(await issues(define, { string: null, other: 1 }, update)).toEqual(["string: required"]);
});

test("a resource's steps apply to each action that takes their fields", async () => {
  const trim = {
    name: "trim",
    fields: ["string"],
    writes: ["string"],
    run: ({ get, set }) => set("string", get("string").trim()),
  };
  const scalars = resource(
    "Scalars",
    (a) => ({
      create: a.create().accept("string"),
      rename: a.update().accept("string"),
      stamp: a.create().set({ string: "stamped" }),
      destroy: a.destroy(),
    }),
    { everyAction: (a) => a.change(trim).validate(v.present("string")) },
  );
  const { create, rename, stamp, destroy } = appOf({ scalars }).scalars;
  const { id, string } = dataOf(await create({ input: { string: " a " } }));
  expect(string).toBe("a");
  expect(issuesOf(await create())).toEqual(["string: required"]);
  expect(issuesOf(await rename({ id, input: { string: " " } }))).toEqual(["string: required"]);
  expect(dataOf(await stamp()).string).toBe("stamped");
  expect(dataOf(await destroy({ id })).string).toBe("a");
});
