import { execFile } from "node:child_process";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { promisify } from "node:util";
import { expect, test } from "vitest";
import { createFolder } from "../support/folder.js";

const CLIENT = `provider = "prisma-client"\noutput = "./client"`;

/** Runs `prisma generate` with the built generator, and returns the module that it writes. */
async function generate(models, { client = CLIENT, database = "postgresql", settings = "" } = {}) {
  const folder = createFolder({
    "schema/main.prisma": `
      ${client && `generator client {\n${client}\n}`}
      generator sluice {
        provider = "node dist/model/generator/bin.js"
        output = "./sluice"
      }
      datasource db {
        provider = "${database}"
        ${settings}
      }`,
    "schema/models.prisma": models,
  });
  const schema = join(folder, "schema");
  await promisify(execFile)(
    process.execPath,
    ["node_modules/prisma/build/index.js", "generate", `--schema=${schema}`],
    { env: { ...process.env, CHECKPOINT_DISABLE: "1" } },
  );
  const text = readFileSync(join(schema, "sluice/index.ts"), "utf8");
  const described = [...text.matchAll(/^ +(\{"name".*),$/gm)].map(([, json]) => JSON.parse(json));
  return { text, ...Object.fromEntries(described.map((model) => [model.name, model])) };
}

const NOTE = `model Note {\n id Int @id\n}`;

test("writes the types of a model", async () => {
  const { text } = await generate(`
    enum Tone {
      DRY
      WARM @map("warm")
    }
    model Note {
      id Int @id @default(autoincrement())
      /// Ends with */
      slug String @unique
      price Decimal?
      tones Tone[]
      extra Json
      parentId Int?
      parent Note? @relation("Tree", fields: [parentId], references: [id])
      replies Note[] @relation("Tree")
    }`);
  expect(text.slice(text.indexOf("import"), text.indexOf("export const"))).toMatchInlineSnapshot(`
    "import type { DataModel } from "sluice-graphql";
    import type { Prisma, PrismaClient } from "../client/client.js";

    export type NoteRow = {
      id: number;
      /** Ends with *\\/ */ slug: string;
      price: Prisma.Decimal | null;
      tones: ("DRY" | "WARM")[];
      extra: Prisma.JsonValue;
      parentId: number | null;
    };

    export interface Models {
      Note: {
        row: NoteRow;
        optional: "id" | "price" | "tones" | "parentId";
        json: "extra";
        primaryKey: "id";
        unique: "id" | "slug";
        relations: {
          parent: { model: "Note"; many: false; optional: true; targetFields: "id" };
          replies: { model: "Note"; many: true; optional: false; targetFields: "parentId" };
        };
      };
    }

    "
  `);
});

test("imports the client with the extension that the client itself uses", async () => {
  const { text } = await generate(NOTE, { client: `${CLIENT}\nimportFileExtension = "ts"` });
  expect(text).toContain(`import type { PrismaClient } from "../client/client.ts";`);
});

test("reads from the schema's text what Prisma leaves out, also with CRLF and decoys", async () => {
  const models = String.raw`
    // enum Tone { @@schema("decoy") }
    enum Tone {
      ODD @map("\"} // @@schema(\"decoy\")")
      // @@schema("decoy")
      @@schema("b")
    }
    model Note {
      id Int @id
      tone Tone
      priceTag Decimal @default(7)
      price Decimal @map("@default(9)") @default(-1.00000000000000000001) // @default(8)
      quoted Decimal @default("0.10")
      steps Decimal[] @default([9007199254740993, 0.5])
      none Decimal[] @default([])
      @@schema("a")
    }`;
  const { Note } = await generate(models.replaceAll("\n", "\r\n"), {
    settings: `schemas = ["a", "b"]`,
  });
  const [, tone, ...decimals] = Note.fields;
  expect(tone.type.enum.database).toEqual({ schema: "b", name: "Tone" });
  expect(decimals.map((field) => field.default.wire)).toEqual([
    "7",
    "-1.00000000000000000001",
    "0.10",
    `["9007199254740993","0.5"]`,
    "[]",
  ]);
});

test("offers only the keys and relations that can be used", async () => {
  const { Note, Shape } = await generate(
    `model Note {
      nickname String? @unique
      code String @unique
      email String @unique(where: raw("active"))
      active Boolean
      old Old[] @ignore
    }
    model Old {
      id Int @id
      code String
      note Note @relation(fields: [code], references: [code])
      @@ignore
    }
    model Shape {
      id Int @id
      name String
      span Unsupported("int4range")?
      @@unique([name, span])
    }`,
    { client: `${CLIENT}\npreviewFeatures = ["partialIndexes"]` },
  );
  expect(Note).toMatchObject({
    keys: [["code"], ["nickname"]],
    partialKeys: [["email"]],
    relations: [],
  });
  expect(Shape).toMatchObject({ keys: [["id"]], partialKeys: [] });
});

test("refuses another database", async () => {
  await expect(generate(NOTE, { database: "sqlite" })).rejects.toThrow(
    "Sluice needs PostgreSQL, not sqlite.",
  );
});

test("refuses a schema without a client", async () => {
  await expect(generate(NOTE, { client: "" })).rejects.toThrow(
    "Sluice needs a prisma-client generator",
  );
});
