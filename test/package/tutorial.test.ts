import { appendFileSync, existsSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { createFolder } from "../support/folder.js";
import { launch, post, root, shell } from "../support/processes.js";
import { commit, npm } from "./support.js";

const tutorial = readFileSync(join(root, "docs/tutorial.md"), "utf8");
const blocks = [...tutorial.matchAll(/^```(\w+)\n([^]*?)^```/gm)];

/** One side of a diff. */
const without = (sign, diff) =>
  diff.replace(new RegExp(`^\\${sign}.*\n`, "gm"), "").replace(/^[ +-]/gm, "");

test("the tutorial works as written, from a git URL", async () => {
  const repository = await commit();
  let folder = createFolder();
  let server, url, answer;
  const printed = [];

  async function type(line) {
    if (/^(npm start|npx sluice dev)$/.test(line)) {
      server = launch(line.split(" "), folder);
      url = await server.serving();
    } else {
      const output = await shell(`${line} && echo && pwd`, folder, npm);
      folder = output.trim().split("\n").at(-1);
      printed.push(output);
    }
  }

  const follow = {
    async sh(code) {
      const lines = code.replace("git+file:///path/to/sluice", repository).trim().split("\n");
      for (const line of lines) await type(line);
    },
    graphql: async (code) => (answer = await post(url, code)),
    json: (code) => expect(answer).toEqual(JSON.parse(code)),
    async prisma(code) {
      await server.stop();
      appendFileSync(join(folder, "prisma/schema.prisma"), code);
    },
    ts: (code) => writeFileSync(join(folder, "src/quota.ts"), code),
    diff(code) {
      const app = readFileSync(join(folder, "src/app.ts"), "utf8");
      expect(app).toContain(without("+", code));
      writeFileSync(
        join(folder, "src/app.ts"),
        app.replace(without("+", code), without("-", code)),
      );
    },
  };
  for (const [, language, code] of blocks) await follow[language](code);

  expect(printed.join()).toContain("Runs as one statement");
  expect(printed.join()).toContain("The definitions match the database.");
  expect(existsSync(join(folder, "node_modules/graphile-worker"))).toBe(false);
  expect(await shell("npm ls --depth=0", folder)).toMatch(/graphql-yoga@5[^]*graphql@16/);
  await server.stop();
});
