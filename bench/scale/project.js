// The files of a large app, in the layout that `sluice init` makes.

const range = (count) => Array.from({ length: count }, (_, index) => index);

/** Models form chains of ten, each a child of the one before. */
const hasParent = (index) => index % 10 > 0;

function model(index, count) {
  const parent = `
  parentId String @db.Uuid
  parent   Item${index - 1} @relation(fields: [parentId], references: [id])

  @@index([parentId])`;
  const children = `
  children Item${index + 1}[]`;
  return `
model Item${index} {
  id        String   @id @default(uuid(7)) @db.Uuid
  code      String   @unique
  name      String
  note      String?
  count     Int      @default(0)
  limit     Int
  price     Decimal  @default(0) @db.Decimal(12, 2)
  active    Boolean  @default(true)
  createdAt DateTime @default(now()) @db.Timestamptz(3)
  updatedAt DateTime @updatedAt @db.Timestamptz(3)${index + 1 < count && hasParent(index + 1) ? children : ""}${hasParent(index) ? parent : ""}
}
`;
}

function resource(index) {
  const ifChild = (code) => (hasParent(index) ? code : "");
  const required = `"code", "name", "limit"${ifChild(', "parentId"')}`;
  const invariant = `
  invariants: {
    withinParent: {
      holds: ({ row }) => row.limit.lte(row.parent.limit),
      otherwise: ({ row }) => error(Exceeded, { remaining: row.parent.limit }),
    },
  },`;
  return `import { anyone, defineError, error, t, v } from "sluice-graphql";
import { resource } from "./sluice.js";

const Exceeded = defineError("Item${index}Exceeded", {
  fields: { remaining: t.int() },
  message: ({ remaining }) => "Only " + remaining + " left",
});

export const item${index} = resource("Item${index}", {
  expose: ["id", "code", "name", "note", "count", "limit", "price", "active", "updatedAt"${ifChild(', "parent"')}],
  policy: { read: anyone, write: (actor) => actor.id !== "" },
  list: { filter: ["name", "active"], sort: ["name"] },${ifChild(invariant)}
  actions: (a) => ({
    create: a.create().accept(${required}, "price").validate(v.present("name")),
    update: a
      .update()
      .accept("name", "note", "limit", "active")
      .afterAction(async ({ record, tx }) => {
        await tx.item${index}.count({ where: { name: record.name } });
      }),
    sync: a.upsert({ on: "code" }).accept(${required}),
    consume: a
      .update()
      .args({ size: t.int({ min: 1 }) })
      .set(({ row, args }) => ({ count: row.count.plus(args.size) }))
      .ensure(
        ({ next }) => next.count.lte(next.limit),
        ({ row }) => error(Exceeded, { remaining: row.limit.minus(row.count) }),
      ),
    destroy: a.destroy(),
  }),
});
`;
}

const app = (indexes) => `import { createAdapter } from "sluice-graphql";
import { PrismaClient } from "./generated/prisma/client.js";
${indexes.map((index) => `import { item${index} } from "./item${index}.js";`).join("\n")}
import { createApp } from "./sluice.js";

export const prisma = new PrismaClient({ adapter: createAdapter() });
export const app = createApp({
  prisma,
  resources: { ${indexes.map((index) => `item${index}`).join(", ")} },
});
`;

const GENERATORS = `generator client {
  provider = "prisma-client"
  output   = "../src/generated/prisma"
}

generator sluice {
  provider = "node node_modules/sluice-graphql/dist/model/generator/bin.js"
  output   = "../src/generated/sluice"
}

datasource db {
  provider = "postgresql"
}
`;

export function projectFiles(count) {
  const indexes = range(count);
  return {
    "prisma/schema.prisma": GENERATORS + indexes.map((index) => model(index, count)).join(""),
    "src/app.ts": app(indexes),
    ...Object.fromEntries(indexes.map((index) => [`src/item${index}.ts`, resource(index)])),
  };
}
