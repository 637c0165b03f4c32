import { readFileSync } from "node:fs";
import { dirname, join, relative, resolve } from "node:path";
import { Failure } from "../failure.js";
import { appended, type Change, ignoring, wayFrom } from "./changes.js";
import { type Block, type Outline, settingOf } from "./prisma-schema.js";
import { appFiles, closedResource } from "./sources.js";

/** Refuses a schema that Sluice cannot work with, and otherwise finds its client's generator. */
export function clientGeneratorOf(schema: readonly Block[]): Block {
  const datasource = schema.find(({ kind }) => kind === "datasource");
  const provider = datasource && settingOf(datasource, "provider");
  if (provider !== "postgresql" && provider !== "postgres") {
    throw new Failure(
      `Sluice needs PostgreSQL, but the Prisma schema has ${provider ?? "no datasource"}.`,
    );
  }
  const client = generatorOf(schema, /^prisma-client(-js)?$/);
  if (client) return client;
  throw new Failure('The Prisma schema needs a generator whose provider is "prisma-client".');
}

/** The generator, and a closed resource for each of the models. */
export function existingProject(
  folder: string,
  schema: readonly Block[],
  models: readonly Outline[],
): Change[] {
  const client = clientGeneratorOf(schema);
  const ours = generatorOf(schema, /sluice-generator/);
  const output = ours
    ? (outputOf(ours) ?? resolve(dirname(ours.file), "../generated/sluice"))
    : join(folder, "generated", "sluice");
  const clientOutput = outputOf(client);
  const layout = {
    folder,
    client: clientOutput ? wayFrom(folder, join(clientOutput, "client.js")) : "@prisma/client",
    dataModel: wayFrom(folder, join(output, "index.js")),
  };
  return [
    ...(ours ? [] : [addGenerator(client.file, output), ignoring([ignorePattern(output)])]),
    ...appFiles(
      layout,
      models.map(({ name }) => name),
    ),
    ...models.map((model) => closedResource(folder, model)),
  ];
}

const ignorePattern = (output: string) => `${wayFrom(".", output).slice(1)}/`;

const generatorOf = (schema: readonly Block[], provider: RegExp) =>
  schema.find(
    (block) => block.kind === "generator" && provider.test(settingOf(block, "provider") ?? ""),
  );

function outputOf(generator: Block): string | undefined {
  const output = settingOf(generator, "output");
  return output && resolve(dirname(generator.file), output);
}

function addGenerator(file: string, output: string): Change {
  const generator = `
generator sluice {
  provider = "sluice-generator"
  output   = "${wayFrom(dirname(file), output)}"
}
`;
  const text = appended(readFileSync(file, "utf8"), generator);
  return { path: relative(".", file), text, amends: true };
}
