import { execFileSync } from "node:child_process";
import { randomBytes, randomUUID } from "node:crypto";
import { once } from "node:events";
import { chown, readdir, rename, rm, writeFile } from "node:fs/promises";
import { join } from "node:path";
import type { Launcher } from "./launcher.js";
import type { Layout } from "./layout.js";
import { failureFromLog } from "./log.js";

const DRAFT_PREFIX = "draft-";

/** Runs initdb under another name and then renames, so that half a cluster is never started. */
export async function initializeCluster(
  layout: Layout,
  launcher: Launcher,
  { binaries, durable }: { binaries: string; durable: boolean },
): Promise<void> {
  await removeDrafts(layout);
  const password = randomBytes(24).toString("hex");
  await rm(layout.password, { force: true });
  await writeFile(layout.password, password, { mode: 0o600, flush: durable });

  const draft = DRAFT_PREFIX + randomUUID();
  const passwordCopy = `${draft}.password`;
  await writeFile(join(layout.cluster, passwordCopy), password, { mode: 0o600, flag: "wx" });
  const { account } = launcher;
  if (account) await chown(join(layout.cluster, passwordCopy), account.uid, account.gid);

  try {
    const initdb = launcher.launch("initdb", [
      `--pgdata=${launcher.pathTo(draft)}`,
      `--pwfile=${launcher.pathTo(passwordCopy)}`,
      "--username=postgres",
      "--auth=scram-sha-256",
      "--encoding=UTF8",
      ...localeFlags(binaries),
      ...(durable ? [] : ["--no-sync"]),
    ]);
    await once(initdb, "exit");
    if (initdb.exitCode !== 0) throw failureFromLog(layout, "could not be created");
    await rename(join(layout.cluster, draft), layout.data);
  } finally {
    await removeDrafts(layout);
  }
}

/** Unicode-aware case mapping that does not depend on the machine's locale. */
function localeFlags(binaries: string): string[] {
  const version = execFileSync(join(binaries, "postgres"), ["--version"], { encoding: "utf8" });
  return Number(/\d+/.exec(version)?.[0]) >= 17
    ? ["--locale=C", "--locale-provider=builtin", "--builtin-locale=C.UTF-8"]
    : ["--locale=C.UTF-8", "--lc-messages=C"];
}

async function removeDrafts(layout: Layout): Promise<void> {
  const drafts = (await readdir(layout.cluster)).filter((name) => name.startsWith(DRAFT_PREFIX));
  // Best effort: the initdb of a killed run may still be writing to its draft.
  await Promise.allSettled(
    drafts.map((name) => rm(join(layout.cluster, name), { recursive: true, force: true })),
  );
}
