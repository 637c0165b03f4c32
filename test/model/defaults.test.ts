import { PrismaPg } from "@prisma/adapter-pg";
import { afterAll, expect, test } from "vitest";
import { clientDefault, hasClientDefault, isRequired } from "../../src/model/defaults.js";
import { linkModels, names } from "../../src/model/model.js";
import { fromWire } from "../../src/model/wire.js";
import { PrismaClient } from "../fixtures/awkward/generated/prisma/client.js";
import { dataModel } from "../fixtures/awkward/generated/sluice/index.js";
import { createDatabase } from "../support/database.js";

const { Defaults, Lists, Quoted } = Object.fromEntries(linkModels(dataModel));
const database = await createDatabase("awkward");
const prisma = new PrismaClient({ adapter: new PrismaPg(database.url) });
afterAll(() => prisma.$disconnect());

const byPrisma = await prisma.defaults.create({ data: {} });
const defaultOf = (field) => fromWire(clientDefault(field, byPrisma.now), field.type);

test.each(Defaults.fields.filter((field) => field.default?.from === "literal"))(
  "the literal default of $name is the Prisma client's",
  (field) => expect(defaultOf(field)).toEqual(byPrisma[field.name]),
);

test.each(["now", "nowTz", "today", "updatedAt", "updatedAtTz"])(
  "%s takes the time of the write",
  (name) => expect(defaultOf(Defaults.field(name))).toEqual(byPrisma[name]),
);

test.each([
  ["uuid4", /^[\da-f]{8}-[\da-f]{4}-4[\da-f-]{21}$/],
  ["uuid7", /^[\da-f]{8}-[\da-f]{4}-7[\da-f-]{21}$/],
  ["cuid1", /^c[\da-z]{24}$/],
  ["cuid2", /^[a-z][\da-z]{23}$/],
  ["ulid", /^[\dA-Z]{26}$/],
  ["nanoid", /^[\w-]{21}$/],
  ["nanoid8", /^[\w-]{8}$/],
])("%s is new each time, in the Prisma client's form", (name, form) => {
  const field = Defaults.field(name);
  expect(byPrisma[name]).toMatch(form);
  expect(defaultOf(field)).toMatch(form);
  expect(defaultOf(field)).not.toBe(defaultOf(field));
});

test("sequences and generated values are left to the database", () => {
  expect(names(Defaults.fields.filter((f) => !hasClientDefault(f)))).toBe("id, serial, generated");
});

test("a create needs only what has no default, is no list and may not be null", () => {
  expect(names(Quoted.fields.filter(isRequired))).toBe("group, order");
  expect([...Defaults.fields, ...Lists.fields].filter(isRequired)).toEqual([]);
});
