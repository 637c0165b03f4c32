import { readFileSync } from "node:fs";
import { beforeAll, describe, expect, test } from "vitest";
import { errorsIn, root } from "./compiler.js";

// Vitest strips types without checking them, so the compiler is run over these here.
const sound = ["types/project/sluice.ts", "types/project/inference.ts", "reads/types.test.ts"];
const mistakes = "types/project/mistakes.ts";
const pathOf = (file: string) => `${root}test/${file}`;

let errors: ReturnType<typeof errorsIn>;
const errorsOf = (file: string) => errors.filter(({ path }) => path === pathOf(file));

beforeAll(() => {
  const paths = { "sluice-graphql": [`${root}/src/index.ts`] };
  errors = errorsIn([...sound, mistakes].map(pathOf), { paths });
});

test.each(sound)("%s compiles", (file) => {
  expect(errorsOf(file)).toEqual([]);
});

describe("a mistake is one compile error that a person can read", () => {
  const lines = readFileSync(pathOf(mistakes), "utf8").split("\n");
  const marks = lines.flatMap((text, index) => {
    const [, words] = /^ *\/\/ Error: (.+)/.exec(text) ?? [];
    return words ? [{ words, line: index + 1, code: lines[index + 1].trim() }] : [];
  });
  const markBefore = ({ line }) => marks.findLast((mark) => mark.line < line);

  test.each(marks)("line $line: $code", (mark) => {
    const found = errorsOf(mistakes).filter((error) => markBefore(error) === mark);
    expect(found.map(({ message }) => message)).toEqual([expect.stringContaining(mark.words)]);
  });

  test("and nothing else is", () => {
    expect(errorsOf(mistakes)).toHaveLength(marks.length);
  });
});
