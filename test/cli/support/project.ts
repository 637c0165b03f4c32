import { mkdirSync, readdirSync, readFileSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { createFolder } from "../../support/folder.js";
import { root } from "../../support/processes.js";

/** A folder with these files, in which this package and its peers seem to be installed. */
export function createProject(files = {}) {
  const folder = createFolder(files);
  const modules = join(folder, "node_modules");
  mkdirSync(join(modules, ".bin"), { recursive: true });
  symlinkSync(root, join(modules, "sluice-graphql"));
  for (const name of readdirSync(join(root, "node_modules"))) {
    if (!name.startsWith(".")) symlinkSync(join(root, "node_modules", name), join(modules, name));
  }
  const generator = `#!/bin/sh\nexec '${process.execPath}' '${root}dist/model/generator/bin.js'\n`;
  writeFileSync(join(modules, ".bin/sluice-generator"), generator, { mode: 0o755 });

  const read = (path) => readFileSync(join(folder, path), "utf8");
  const edit = (path, from, to) => writeFileSync(join(folder, path), read(path).replace(from, to));
  return { folder, read, edit };
}
