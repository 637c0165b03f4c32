import { existsSync, mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { dirname, relative, sep } from "node:path";

/** A file to create unless it exists or, with `amends`, the whole new text of one that does. */
export interface Change {
  path: string;
  text: string;
  amends?: boolean;
}

export type Outcome = "created" | "amended" | "kept";

export function apply({ path, text, amends }: Change): Outcome {
  const exists = existsSync(path);
  if (exists && (!amends || readFileSync(path, "utf8") === text)) return "kept";
  mkdirSync(dirname(path), { recursive: true });
  writeFileSync(path, text, { flag: exists ? "w" : "wx" });
  return exists ? "amended" : "created";
}

export const readIfThere = (path: string) => (existsSync(path) ? readFileSync(path, "utf8") : "");

/** Adds to the end of a text, in its own line endings. */
export function appended(text: string, addition: string): string {
  const tail = `${text === "" || text.endsWith("\n") ? "" : "\n"}${addition}`;
  return text + (text.includes("\r\n") ? tail.replaceAll("\n", "\r\n") : tail);
}

export function ignoring(patterns: readonly string[]): Change {
  const text = readIfThere(".gitignore");
  const bare = (pattern: string) => pattern.trim().replace(/^\/|\/$/g, "");
  const known = new Set(text.split("\n").map(bare));
  const missing = patterns.filter((pattern) => !known.has(bare(pattern)));
  const amended = missing.length > 0 ? appended(text, `${missing.join("\n")}\n`) : text;
  return { path: ".gitignore", text: amended, amends: true };
}

/** The way from a folder to a path, as imports and Prisma schemas spell it. */
export function wayFrom(folder: string, path: string): string {
  const way = relative(folder, path).split(sep).join("/");
  return way.startsWith("../") ? way : `./${way}`;
}
