import { writeFileSync } from "node:fs";
import { expect, test } from "vitest";
import { post, sluice } from "../support/processes.js";
import { createProject } from "./support/project.js";

test("follows edits, mistakes and a migration, and keeps its data", async () => {
  const { folder, edit } = createProject();
  expect((await sluice("init", folder).ended).status).toBe(0);
  const dev = sluice("dev", folder);
  await post(
    await dev.serving(),
    'mutation { createNote(input: { text: "Kept" }) { __typename } }',
  );

  writeFileSync(`${folder}/script.ts`, "// Not imported, so no reason to restart.");
  expect((await sluice("check", folder).ended).status).toBe(0);
  edit("src/note.ts", "policy: anyone,", "policy: anyone");
  const [output] = await dev.waitFor(/^[^]*src\/note.ts:7:3: Expected "}"[^]*Waiting for a change/);
  expect(output.match(/Restarting/g)).toHaveLength(1);
  edit("src/note.ts", "policy: anyone", "policy: anyone,");
  await dev.serving();

  edit("prisma/schema.prisma", "  done", "  stars Int @default(3)\n  done");
  await dev.serving();
  expect((await sluice("prisma migrate dev --name stars", folder).ended).status).toBe(0);
  edit("src/note.ts", '"id", ', '"id", "stars", ');

  // The migration's file causes a restart of its own, before the edit or together with it.
  let answer;
  do
    answer = await post(await dev.serving(), "{ notes { nodes { text stars } } }").catch(
      () => ({}),
    );
  while (!answer.data);
  expect(answer).toEqual({ data: { notes: { nodes: [{ text: "Kept", stars: 3 }] } } });
  expect((await dev.stop()).status).toBe(0);
}, 240_000);
