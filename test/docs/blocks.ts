import { readdirSync, readFileSync } from "node:fs";
import { fileURLToPath } from "node:url";

export const root = fileURLToPath(new URL("../..", import.meta.url));
export const read = (path: string) => readFileSync(`${root}/${path}`, "utf8");

export const pages = [
  "README.md",
  ...readdirSync(`${root}/docs`).map((name) => `docs/${name}`),
].filter((path) => path.endsWith(".md"));

/** The fenced blocks of one language, each named by its page and line. */
export const blocksIn = (language: string, paths = pages) =>
  paths.flatMap((path) => {
    const text = read(path);
    return [...text.matchAll(/^```(\w+)\n([^]*?)^```/gm)]
      .filter((match) => match[1] === language)
      .map((match) => ({
        name: `${path}:${text.slice(0, match.index).split("\n").length}`,
        code: match[2],
      }));
  });
