import { PrismaPg } from "@prisma/adapter-pg";
import { afterAll, describe, expect, test } from "vitest";
import { linkModels, names, reverse } from "../../src/model/model.js";
import { PrismaClient } from "../fixtures/awkward/generated/prisma/client.js";
import { dataModel as awkwardModel } from "../fixtures/awkward/generated/sluice/index.js";
import { dataModel as clubModel } from "../fixtures/club/generated/sluice/index.js";
import { createDatabase } from "../support/database.js";

const awkward = Object.fromEntries(linkModels(awkwardModel));
const club = Object.fromEntries(linkModels(clubModel));
const databases = { awkward: await createDatabase("awkward"), club: await createDatabase("club") };
const prisma = new PrismaClient({ adapter: new PrismaPg(databases.awkward.url) });
afterAll(() => prisma.$disconnect());

describe.each(Object.entries({ awkward, club }))("the %s schema", (fixture, models) => {
  test("has every column where, and of the type that, its metadata says", async () => {
    const columns = await databases[fixture].query(`
      SELECT table_schema, table_name, column_name, udt_schema, udt_name, is_nullable,
             character_maximum_length AS length
      FROM information_schema.columns`);

    for (const { name, schema = "public", table, fields } of Object.values(models)) {
      for (const { column, type } of fields) {
        const found = columns.find(
          (c) => c.table_schema === schema && c.table_name === table && c.column_name === column,
        );
        expect(found, `${name}.${column}`).toMatchObject({
          udt_name: (type.list ? "_" : "") + (type.enum?.database.name ?? type.native),
          ...(type.enum && { udt_schema: type.enum.database.schema ?? "public" }),
          ...(!type.list && {
            is_nullable: type.nullable ? "YES" : "NO",
            length: type.length ?? null,
          }),
        });
      }
    }
  });

  test("has relations that can each be followed back", () => {
    for (const relation of Object.values(models).flatMap((model) => [
      ...model.relations.values(),
    ])) {
      const back = reverse(relation);
      expect(back).not.toBe(relation);
      expect(relation.target.relation(back.name)).toBe(back);
      expect(reverse(back)).toBe(relation);
    }
  });
});

test("enum values keep their stored spelling and their comments", () => {
  expect(awkward.Scalars.field("mood").type.enum).toEqual({
    name: "Mood",
    description: "How someone feels.",
    database: { schema: "Other Side", name: "mood's type" },
    values: [
      { name: "HAPPY", stored: "very happy", description: "All is well." },
      { name: "SAD", stored: `it's {sad}, "really"` },
      { name: "NULL", stored: "NULL" },
      { name: "PLAIN", stored: "PLAIN" },
    ],
  });
});

test("Unsupported and @ignore fields are left out", () => {
  expect(names(awkward.Hidden.fields)).toBe("id, name");
});

test("the primary key comes first, and a partial index is no key", () => {
  expect(awkward.Quoted.keys.map(names)).toEqual(["group, order"]);
  expect(club.Post.keys.map(names)).toEqual(["id", "orgId, slug"]);
  expect(awkward.Member.keys.map(names)).toEqual(["id"]);
  expect(awkward.Member.partialKeys.map(names)).toEqual(["email"]);
});

test("ids and foreign keys are marked as identifying", () => {
  expect(names(club.Post.fields.filter(({ type }) => type.id))).toBe("id, authorId");
});

test("a foreign key has its fields in order and its action, declared or not", () => {
  const relation = awkward.QuotedNote.relation("quoted");
  expect(relation).toMatchObject({ ownsKey: true, many: false, onDelete: "Cascade" });
  expect(relation.sourceFields.map(({ column }) => column)).toEqual(["from", "to"]);
  expect(relation.targetFields.map(({ column }) => column)).toEqual(["group", "Order By"]);
  expect(awkward.Quoted.referencedBy).toEqual([relation]);
  expect(awkward.LongName.relation("parent").onDelete).toBe("SetNull");
  expect(club.User.relation("profile")).toMatchObject({
    ownsKey: false,
    many: false,
    optional: true,
  });
});

test("a join table's column A belongs to the model that sorts first", () => {
  expect(club.Tag.relation("posts").joinTable).toEqual({
    table: "_PostToTag",
    sourceColumn: "B",
    targetColumn: "A",
  });
});

test("a model's join table with itself runs the way the Prisma client writes it", async () => {
  await prisma.person.create({ data: { id: 1, follows: { create: { id: 2 } } } });
  const { schema, table, sourceColumn, targetColumn } =
    awkward.Person.relation("follows").joinTable;
  expect(await databases.awkward.query(`SELECT * FROM "${schema}"."${table}"`)).toEqual([
    { [sourceColumn]: 1, [targetColumn]: 2 },
  ]);
});

test("a wrong name is answered with the right ones", () => {
  expect(() => club.Tag.field("title")).toThrow('Tag has no field "title". Its fields: id, name.');
  expect(() => club.Account.relation("owner")).toThrow("Its relations: none.");
});
