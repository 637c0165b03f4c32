#!/usr/bin/env node
import { mkdir, writeFile } from "node:fs/promises";
import { join, relative, sep } from "node:path";
import helper, { type GeneratorOptions } from "@prisma/generator-helper";
import { describeModels } from "./describe.js";
import { renderModule } from "./render.js";

/** The specifier by which a module in `output` imports the Prisma client. */
function clientSpecifier({ otherGenerators }: GeneratorOptions, output: string): string {
  const client = otherGenerators.find(({ provider }) =>
    provider.value?.startsWith("prisma-client"),
  );
  if (!client) {
    throw new Error(
      "Sluice needs a prisma-client generator in the same schema, and --generator must not leave it out.",
    );
  }
  if (!client.isCustomOutput || !client.output?.value) return "@prisma/client";

  const folder = `./${relative(output, client.output.value).split(sep).join("/")}`;
  const extension = client.config.importFileExtension ?? "js";
  const file = `${folder}/client${extension ? `.${String(extension)}` : ""}`;
  return file.replace(/^\.\/(?=\.\.)/, "");
}

helper.generatorHandler({
  onManifest: () => ({ prettyName: "Sluice", defaultOutput: "../generated/sluice" }),
  async onGenerate(options) {
    const provider = options.datasources[0]?.activeProvider;
    if (provider !== "postgresql") throw new Error(`Sluice needs PostgreSQL, not ${provider}.`);
    const output = options.generator.output?.value;
    if (!output) throw new Error("The Sluice generator needs an output folder.");

    const models = describeModels(options.dmmf.datamodel, options.datamodel);
    await mkdir(output, { recursive: true });
    await writeFile(
      join(output, "index.ts"),
      renderModule(models, clientSpecifier(options, output)),
    );
  },
});
