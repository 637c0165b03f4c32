import { createInterface } from "node:readline/promises";
import { Failure, UsageError } from "../failure.js";
import { suggestion } from "../text.js";
import type { Outline } from "./prisma-schema.js";

/** The models in the given list or, on a terminal, those that the user names when asked. */
export async function chooseModels(
  models: readonly Outline[],
  given: string | undefined,
): Promise<Outline[]> {
  const names = models.map(({ name }) => name);
  if (names.length === 0) throw new Failure("The Prisma schema has no models yet: add one first.");
  const offer = `The schema has ${names.join(", ")}.`;
  const list = given ?? (process.stdin.isTTY && process.stdout.isTTY ? await ask(offer) : "");
  const chosen = [...new Set(list.match(/[^\s,]+/g))];
  if (chosen.length === 0) {
    throw new UsageError(`Name the models to write resources for with --models. ${offer}`);
  }
  return chosen.map((name) => {
    const model = models.find((each) => each.name === name);
    if (model) return model;
    throw new UsageError(`There is no model "${name}".${suggestion(name, names) || ` ${offer}`}`);
  });
}

async function ask(offer: string): Promise<string> {
  const terminal = createInterface({ input: process.stdin, output: process.stdout });
  // Ctrl-C and Ctrl-D close it, and the question is then never answered.
  const closed = new Promise<string>((resolve) => terminal.once("close", () => resolve("")));
  try {
    const answer = terminal.question(`${offer}\nWhich of them get a resource? `);
    return await Promise.race([closed, answer]);
  } finally {
    terminal.close();
  }
}
