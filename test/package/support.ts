import { copyFileSync, existsSync, mkdirSync } from "node:fs";
import { dirname, join } from "node:path";
import { createFolder } from "../support/folder.js";
import { root, shell } from "../support/processes.js";

/** Spares the registry, and the tests' time. */
export const npm = {
  npm_config_prefer_offline: "true",
  npm_config_audit: "false",
  npm_config_fund: "false",
};

/** The path of a tarball of the package as it is built now. */
export async function pack() {
  const folder = createFolder();
  const output = await shell(`npm pack --silent --pack-destination '${folder}'`, root);
  return join(folder, output.trim());
}

/** The URL of a repository that has the working tree, changes included, as its one commit. */
export async function commit() {
  const folder = createFolder();
  const files = await shell("git ls-files -z --cached --others --exclude-standard", root);
  for (const file of files.split("\0").filter((name) => name && existsSync(join(root, name)))) {
    mkdirSync(dirname(join(folder, file)), { recursive: true });
    copyFileSync(join(root, file), join(folder, file));
  }
  const git = "git -c user.name=Test -c user.email=test@example.com -c commit.gpgsign=false";
  await shell(`git init -q && git add . && ${git} commit -qm Test`, folder);
  return `git+file://${folder}`;
}
