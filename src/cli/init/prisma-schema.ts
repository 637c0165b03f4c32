/** Reads a Prisma schema from its text, since `init` runs before anything can be generated. */
import { existsSync, readdirSync, readFileSync, statSync } from "node:fs";
import { join } from "node:path";

export interface Block {
  kind: string;
  name: string;
  /** Without comments. */
  body: string;
  file: string;
}

/** What a starter resource needs to know of a model. */
export interface Outline {
  name: string;
  fields: string[];
  /** Those that neither Prisma nor the database makes up. */
  given: string[];
  /** Those of `given` that are no part of the primary key. */
  editable: string[];
  /** False if a row needs a value that the Prisma client cannot write. */
  creatable: boolean;
}

const STRING = String.raw`"(?:\\.|[^"\\\n])*"`;
const COMMENT = new RegExp(String.raw`(${STRING})|//.*|/\*[^]*?\*/`, "g");
const BLOCK = new RegExp(String.raw`^\s*(\w+)\s+([^\s{]+)\s*\{((?:${STRING}|[^"}])*)\}`, "gm");
const FIELD = /^[ \t]*([\p{L}\w]+)[ \t]+([\p{L}\w]+)(?:\(""\))?(\?|\[\])?(.*)/gmu;

/** The blocks of a schema's file, or of the files in its folder. Undefined if it has neither. */
export function readSchema(path: string): Block[] | undefined {
  if (!existsSync(path)) return undefined;
  const files = statSync(path).isDirectory()
    ? readdirSync(path, { recursive: true, encoding: "utf8" })
        .filter((name) => name.endsWith(".prisma"))
        .map((name) => join(path, name))
    : [path];
  return files
    .sort()
    .flatMap((file) =>
      [...readFileSync(file, "utf8").replace(COMMENT, "$1").matchAll(BLOCK)].map(
        ([, kind = "", name = "", body = ""]) => ({ kind, name, body, file }),
      ),
    );
}

export const settingOf = ({ body }: Block, name: string) =>
  new RegExp(String.raw`^\s*${name}\s*=\s*"(.*)"`, "m").exec(body)?.[1];

export function outlinesOf(blocks: readonly Block[]): Outline[] {
  const tables = blocks.filter(({ kind }) => kind === "model" || kind === "view");
  return tables
    .filter(({ kind, body }) => kind === "model" && !body.includes("@@ignore"))
    .map((model) => outlineOf(model, new Set(tables.map(({ name }) => name))));
}

function outlineOf(model: Block, tables: ReadonlySet<string>): Outline {
  const body = model.body.replace(new RegExp(STRING, "g"), '""');
  const compositeKey: string[] = /@@id\([^[]*\[(.*?)\]/.exec(body)?.[1]?.match(/\w+/g) ?? [];
  const columns = [...body.matchAll(FIELD)]
    .filter(([, , type = ""]) => !tables.has(type))
    .map(([, name = "", type, modifier, attributes = ""]) => ({
      name,
      hidden: type === "Unsupported" || attributes.includes("@ignore"),
      required: !modifier && !/@default|@updatedAt/.test(attributes),
      generated: /@default\(\s*(value:\s*)?\w+\(|@updatedAt/.test(attributes),
      identifies: /@id\b/.test(attributes) || compositeKey.includes(name),
    }));
  const fields = columns.filter(({ hidden }) => !hidden);
  const given = fields.filter(({ generated }) => !generated);
  const names = (list: typeof columns) => list.map(({ name }) => name);
  return {
    name: model.name,
    fields: names(fields),
    given: names(given),
    editable: names(given.filter(({ identifies }) => !identifies)),
    creatable: !columns.some(({ hidden, required }) => hidden && required),
  };
}
