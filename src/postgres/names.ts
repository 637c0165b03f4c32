import type { Field } from "../model/metadata.js";

export const quote = (name: string) => `"${name.replaceAll('"', '""')}"`;

/** A text from the Prisma schema, as a constant. Users' values are parameters instead. */
export const quoteText = (text: string) => `E'${text.replace(/['\\]/g, "$&$&")}'`;

/** A name without a schema is found through the connection's search path. */
export const qualified = (schema: string | undefined, name: string) =>
  schema === undefined ? quote(name) : `${quote(schema)}.${quote(name)}`;

export const tableOf = ({ schema, table }: { schema?: string | undefined; table: string }) =>
  qualified(schema, table);

export const columnOf = (alias: string, { column }: Field) => `${alias}.${quote(column)}`;

export const columnList = (fields: readonly Field[], alias?: string) =>
  fields.map((field) => (alias ? columnOf(alias, field) : quote(field.column))).join(", ");

/** Joins the lines that are there. */
export const lines = (...parts: (string | false | undefined)[]) => parts.filter(Boolean).join("\n");

export const indent = (sql: string) => sql.replace(/^/gm, "  ");
