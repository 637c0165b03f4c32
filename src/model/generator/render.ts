import { isRequired } from "../defaults.js";
import type { Field, ModelMetadata } from "../metadata.js";
import type { Kind } from "../value-type.js";

const TYPESCRIPT: Partial<Record<Kind, string>> = {
  int: "number",
  float: "number",
  bigint: "bigint",
  decimal: "Prisma.Decimal",
  boolean: "boolean",
  date: "Date",
  time: "Date",
  timestamp: "Date",
  json: "Prisma.JsonValue",
  bytes: "Uint8Array<ArrayBuffer>",
};

const union = (names: readonly string[]) =>
  [...new Set(names)].map((name) => JSON.stringify(name)).join(" | ") || "never";

function renderField({ name, type }: Field): string {
  const scalar = type.enum
    ? `(${union(type.enum.values.map((value) => value.name))})`
    : (TYPESCRIPT[type.kind] ?? "string");
  const comment = type.description ? `/** ${type.description.replaceAll("*/", "*\\/")} */ ` : "";
  return `  ${comment}${name}: ${scalar}${type.list ? "[]" : type.nullable ? " | null" : ""};`;
}

function renderTypes({ name, fields, keys, partialKeys, relations }: ModelMetadata): string {
  const fieldsWhere = (test: (field: Field) => boolean) =>
    union(fields.filter(test).map((field) => field.name));
  const links = relations.map(
    (relation) =>
      `      ${relation.name}: { model: "${relation.target}"; many: ${String(relation.many)}; ` +
      `optional: ${String(relation.optional)}; targetFields: ${union(relation.targetFields)} };\n`,
  );
  return `  ${name}: {
    row: ${name}Row;
    optional: ${fieldsWhere((field) => !isRequired(field))};
    json: ${fieldsWhere((field) => field.type.kind === "json" && !field.type.list)};
    primaryKey: ${union(keys[0] ?? [])};
    unique: ${union([...keys, ...partialKeys].flat())};
    relations: {\n${links.join("")}    };
  };`;
}

/** The TypeScript module that users pass to `defineSluice`. */
export function renderModule(models: readonly ModelMetadata[], client: string): string {
  const rows = models.map(
    ({ name, fields }) => `export type ${name}Row = {\n${fields.map(renderField).join("\n")}\n};\n`,
  );
  const usesPrisma = rows.some((row) => /: Prisma\./.test(row));
  return `/* eslint-disable */
// Written by the Sluice generator. Run \`prisma generate\` instead of editing it.
import type { DataModel } from "sluice-graphql";
import type { ${usesPrisma ? "Prisma, " : ""}PrismaClient } from ${JSON.stringify(client)};

${rows.join("\n")}
export interface Models {
${models.map(renderTypes).join("\n")}
}

export const dataModel: DataModel<Models, PrismaClient> = {
  models: [
${models.map((model) => `    ${JSON.stringify(model)},`).join("\n")}
  ],
};
`;
}
