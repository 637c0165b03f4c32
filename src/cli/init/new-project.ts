import { join } from "node:path";
import { type Change, ignoring, wayFrom } from "./changes.js";
import { appFiles } from "./sources.js";

/** A project with one working resource, and the migration for its table. */
export function newProject(folder: string): Change[] {
  const client = "./generated/prisma/client.js";
  return [
    { path: "tsconfig.json", text: TSCONFIG },
    ignoring(["node_modules/", "generated/", ".sluice/", ".env"]),
    { path: "prisma.config.ts", text: PRISMA_CONFIG },
    { path: "prisma/schema.prisma", text: schema(wayFrom("prisma", join(folder, "generated"))) },
    { path: "prisma/migrations/0_init/migration.sql", text: MIGRATION },
    { path: "prisma/migrations/migration_lock.toml", text: 'provider = "postgresql"\n' },
    ...appFiles({ folder, client, dataModel: "./generated/sluice/index.js" }, ["Note"]),
    { path: join(folder, "note.ts"), text: NOTE },
  ];
}

const TSCONFIG = `{
  "compilerOptions": {
    "target": "ES2023",
    "module": "NodeNext",
    "types": ["node"],
    "strict": true,
    "skipLibCheck": true,
    "noEmit": true
  }
}
`;

const PRISMA_CONFIG = `import { defineConfig } from "prisma/config";

export default defineConfig({
  datasource: { url: process.env.DATABASE_URL },
});
`;

const schema = (generated: string) => `generator client {
  provider = "prisma-client"
  output   = "${generated}/prisma"
}

generator sluice {
  provider = "sluice-generator"
  output   = "${generated}/sluice"
}

datasource db {
  provider = "postgresql"
}

/// Something to remember.
model Note {
  id   String  @id @default(uuid(7)) @db.Uuid
  text String
  done Boolean @default(false)
}
`;

const MIGRATION = `CREATE TABLE "Note" (
    "id" UUID NOT NULL,
    "text" TEXT NOT NULL,
    "done" BOOLEAN NOT NULL DEFAULT false,

    CONSTRAINT "Note_pkey" PRIMARY KEY ("id")
);
`;

const NOTE = `import { anyone, v } from "sluice-graphql";
import { resource } from "./sluice.js";

export const note = resource("Note", {
  expose: ["id", "text", "done"],
  policy: anyone,
  list: { filter: ["done"] },
  actions: (a) => ({
    create: a.create().accept("text").validate(v.present("text")),
    update: a.update().accept("text", "done"),
    destroy: a.destroy(),
  }),
});
`;
