/** Reads from the schema's text what Prisma does not tell generators. */

const STRING = String.raw`"(?:\\.|[^"\\\n])*"`;
const NUMBER = /-?\d+(?:\.\d+)?(?:e[+-]?\d+)?/gi;

export class SchemaSource {
  readonly #blocks = new Map<string, string>();

  constructor(text: string) {
    const code = text.replace(new RegExp(`(${STRING})|//.*|/\\*[^]*?\\*/`, "g"), "$1");
    const block = String.raw`^[ \t]*(?:model|view|enum)\s+([^\s{]+)\s*\{((?:${STRING}|[^"}])*)\}`;
    for (const [, name = "", body = ""] of code.matchAll(new RegExp(block, "gm"))) {
      this.#blocks.set(name, body);
    }
  }

  /** Prisma gives the `@@schema` of a model but not that of an enum. */
  schemaOf(enumName: string): string | undefined {
    const quoted = this.#find(enumName, String.raw`@@schema\([^"]*(${STRING})`);
    return quoted && String(JSON.parse(quoted));
  }

  /** Prisma gives a decimal `@default` as a double, which may have lost digits. */
  defaultDigits(model: string, field: string): string[] | undefined {
    const attribute = String.raw`${field}[ \t](?:${STRING}|[^"\n])*?@default\(([^)]*)\)`;
    return this.#find(model, attribute)?.match(NUMBER) ?? undefined;
  }

  #find(block: string, line: string): string | undefined {
    return new RegExp(String.raw`^[ \t]*${line}`, "m").exec(this.#blocks.get(block) ?? "")?.[1];
  }
}
