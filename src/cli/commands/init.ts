import { existsSync, readdirSync } from "node:fs";
import { join } from "node:path";
import { Failure, UsageError } from "../failure.js";
import { apply, type Change } from "../init/changes.js";
import { chooseModels } from "../init/choose-models.js";
import { clientGeneratorOf, existingProject } from "../init/existing-project.js";
import { newProject } from "../init/new-project.js";
import { packageJson } from "../init/package-json.js";
import { outlinesOf, readSchema } from "../init/prisma-schema.js";
import { readPrismaProject } from "../prisma/project.js";
import { loadEnvironment } from "../settings.js";
import { columns } from "../text.js";

/** Works out every change before it makes one, so that a refusal leaves the project as it was. */
export async function init(models: string | undefined): Promise<number> {
  loadEnvironment();
  const project = await readPrismaProject();
  const schema = readSchema(project.schema);
  // Another app's src/ may well have an app.ts of its own.
  const folder = existsSync("src") && !existsSync("src/sluice.ts") ? join("src", "sluice") : "src";

  if (!schema) {
    if (models !== undefined)
      throw new UsageError("--models needs a Prisma schema; there is none.");
    if (project.migrations.length > 0) {
      throw new Failure(`There are migrations, but no Prisma schema at ${project.schema}.`);
    }
    const hasCode = readdirSync(".").some((name) => /^(src|lib|app)$|\.[jt]sx?$/.test(name));
    applyAll([packageJson({ isNew: true, hasCode }), ...newProject(folder)]);
    console.log("Next: npm install && npx sluice dev");
    return 0;
  }

  const app = join(folder, "app.ts");
  const isSetUp = existsSync(app);
  if (isSetUp && models === undefined) {
    console.log("Sluice is set up here already. To write more resources, use --models.");
    return 0;
  }
  clientGeneratorOf(schema);
  const chosen = await chooseModels(outlinesOf(schema), models);
  const manifest = packageJson({ isNew: false, hasCode: true });
  applyAll([manifest, ...existingProject(folder, schema, chosen)]);
  console.log("The new resources allow nobody until you give them a policy.");
  console.log(isSetUp ? `Next: add them to ${app}` : "Next: npm install && npx sluice dev");
  return 0;
}

function applyAll(changes: readonly Change[]): void {
  console.log(`${columns(changes.map((change) => [apply(change), change.path]))}\n`);
}
