import { execFileSync, spawnSync } from "node:child_process";
import { statSync } from "node:fs";
import { Failure } from "../failure.js";

export interface Account {
  uid: number;
  gid: number;
}

/**
 * PostgreSQL refuses to run as root. For root, this picks an existing account to run it as and
 * gives that account the cluster's folder; anyone else runs it as themselves.
 */
export function claimCluster(cluster: string): Account | undefined {
  if (process.getuid?.() !== 0) return undefined;
  const { uid, gid } = statSync(cluster);
  if (uid !== 0) return { uid, gid };

  const account = findAccount("postgres") ?? findAccount("nobody");
  if (!account) {
    throw new Failure(
      "PostgreSQL cannot run as root, and there is no postgres or nobody account: run as another user, or set DATABASE_URL.",
    );
  }
  // Recursive, as a project that root has copied has data in it already.
  execFileSync("chown", ["-hR", `${account.uid}:${account.gid}`, cluster]);
  return account;
}

/** Whether the account can run this program, or enter this folder. */
export function canReach(account: Account, path: string): boolean {
  return spawnSync("/bin/sh", ["-c", 'test -x "$0"', path], account).status === 0;
}

function findAccount(name: string): Account | undefined {
  const idOf = (flag: string) =>
    Number.parseInt(spawnSync("id", [flag, name], { encoding: "utf8" }).stdout);
  const uid = idOf("-u");
  return uid > 0 ? { uid, gid: idOf("-g") } : undefined;
}
