/** The TypeScript that `init` writes. */
import { join } from "node:path";
import { type Change, wayFrom } from "./changes.js";
import type { Outline } from "./prisma-schema.js";

/** The words that cannot name a resource's constant or its file. */
const TAKEN = new Set(
  `app job prisma resource sluice createAdapter createApp arguments await break case catch class const
  continue debugger default delete do else enum eval export extends false finally for function if
  implements import in instanceof interface let new null package private protected public return
  static super switch this throw true try typeof var void while with yield`.split(/\s+/),
);

function constantOf(model: string): string {
  const name = model.replace(/^[A-Z]+(?![a-z])|^[A-Z]/, (start) => start.toLowerCase());
  return TAKEN.has(name) ? `${name}Resource` : name;
}

const fileOf = (model: string) =>
  constantOf(model).replace(/[A-Z]+/g, (capitals) => `-${capitals.toLowerCase()}`);

export interface AppLayout {
  folder: string;
  /** How a file in `folder` imports the Prisma client, and the generator's output. */
  client: string;
  dataModel: string;
}

export function appFiles({ folder, client, dataModel }: AppLayout, models: string[]): Change[] {
  const imports = models.map(
    (name) => `import { ${constantOf(name)} } from "./${fileOf(name)}.js";`,
  );
  return [
    {
      path: "sluice.config.ts",
      text: `import { defineConfig } from "sluice-graphql";
import { app } from "${wayFrom(".", join(folder, "app.js"))}";

export default defineConfig({ app });
`,
    },
    {
      path: join(folder, "sluice.ts"),
      text: `import { defineSluice, t } from "sluice-graphql";
import { dataModel } from "${dataModel}";

export const { resource, job, createApp } = defineSluice(dataModel, {
  // What policies know of a caller. The \`actor\` option in sluice.config.ts says who is calling.
  actor: { id: t.string() },
});
`,
    },
    {
      path: join(folder, "app.ts"),
      text: `import { createAdapter } from "sluice-graphql";
import { PrismaClient } from "${client}";
${imports.join("\n")}
import { createApp } from "./sluice.js";

export const prisma = new PrismaClient({ adapter: createAdapter() });
export const app = createApp({ prisma, resources: { ${models.map(constantOf).join(", ")} } });
`,
    },
  ];
}

export function closedResource(folder: string, model: Outline): Change {
  const list = (names: string[]) => names.map((name) => JSON.stringify(name)).join(", ");
  const accept = (names: string[]) => (names.length > 0 ? `.accept(${list(names)})` : "");
  const actions = [
    model.creatable && `create: a.create()${accept(model.given)},`,
    model.editable.length > 0 && `update: a.update()${accept(model.editable)},`,
    "destroy: a.destroy(),",
  ];
  return {
    path: join(folder, `${fileOf(model.name)}.ts`),
    text: `import { resource } from "./sluice.js";

export const ${constantOf(model.name)} = resource("${model.name}", {
  expose: [${list(model.fields)}],
  // Nobody may read or write. Take out the fields that callers must not see or set, and then
  // add rules, such as: { read: anyone, write: (actor) => actor.id === "admin" }
  policy: {},
  actions: (a) => ({
    ${actions.filter(Boolean).join("\n    ")}
  }),
});
`,
  };
}
