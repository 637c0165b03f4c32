import { type ChildProcess, execFileSync, spawn } from "node:child_process";
import * as fs from "node:fs";
import { tmpdir } from "node:os";
import { basename, dirname, join } from "node:path";
import { Failure } from "../failure.js";
import { type Account, canReach, claimCluster } from "./account.js";
import type { Layout } from "./layout.js";

const STAGING_PREFIX = "sluice-postgres-";

/** Runs PostgreSQL's programs on one cluster, as an account that they accept. */
export interface Launcher {
  account: Account | undefined;
  /** The path by which a launched program reaches an entry of the cluster's folder. */
  pathTo(entry: string): string;
  /** Starts a program. Its output replaces the log. */
  launch(program: "initdb" | "postgres", args: string[]): ChildProcess;
}

/**
 * Root's project is often in a folder that the server's account cannot enter, such as /root.
 * Rather than open that folder up, the server gets its data through an inherited descriptor
 * and its binaries, which insist on resolving their real path, from a temporary copy.
 */
export function createLauncher(layout: Layout, binaries: string): Launcher {
  const account = claimCluster(layout.cluster);
  const byDescriptor = account !== undefined && !canReach(account, layout.cluster);
  if (byDescriptor && process.platform !== "linux") {
    throw new Failure(
      `PostgreSQL cannot run as root, and no other account can enter ${layout.root}: run as another user, or set DATABASE_URL.`,
    );
  }
  const bin =
    account && !canReach(account, join(binaries, "postgres"))
      ? stageBinaries(layout, binaries, account)
      : binaries;

  return {
    account,
    pathTo: (entry) => join(byDescriptor ? "/proc/self/fd/3" : layout.cluster, entry),
    launch(program, args) {
      const log = fs.openSync(layout.log, "w", 0o600);
      const inherited = byDescriptor ? [fs.openSync(layout.cluster, "r")] : [];
      try {
        return spawn(join(bin, program), args, {
          ...account,
          cwd: bin,
          env: serverEnvironment(),
          stdio: ["ignore", log, log, ...inherited],
          // Out of the terminal's process group: Ctrl-C must not stop it before the app drains.
          detached: true,
          windowsHide: true,
        });
      } finally {
        for (const descriptor of [log, ...inherited]) fs.closeSync(descriptor);
      }
    },
  };
}

/** Removes the temporary copy of the binaries, be it this run's or a killed one's. */
export function removeStagedBinaries(layout: Layout): void {
  const link = fs.lstatSync(layout.staged, { throwIfNoEntry: false });
  if (!link?.isSymbolicLink()) return;
  const copy = fs.readlinkSync(layout.staged);
  // A project copied while it ran links to binaries that are not its own to remove.
  if (basename(copy).startsWith(stagingPrefix(layout))) {
    fs.rmSync(copy, { recursive: true, force: true });
  }
  fs.unlinkSync(layout.staged);
}

function stageBinaries(layout: Layout, binaries: string, account: Account): string {
  const parent = [tmpdir(), "/var/tmp"].find((folder) => canReach(account, folder)) ?? "/tmp";
  const copy = fs.mkdtempSync(join(parent, stagingPrefix(layout)));
  fs.symlinkSync(copy, layout.staged);
  for (const folder of [basename(binaries), "lib", "share"]) {
    const source = join(dirname(binaries), folder);
    fs.cpSync(source, join(copy, folder), { recursive: true, verbatimSymlinks: true });
  }
  execFileSync("chmod", ["-R", "a+rX,go-w", copy]);
  return join(copy, basename(binaries));
}

function stagingPrefix(layout: Layout): string {
  return `${STAGING_PREFIX}${fs.statSync(layout.root).ino}-`;
}

/** The app's secrets are none of the server's business, and PG* variables would misdirect it. */
function serverEnvironment(): NodeJS.ProcessEnv {
  const { PATH, SystemRoot, LD_LIBRARY_PATH } = process.env;
  return { PATH, SystemRoot, LD_LIBRARY_PATH, LC_ALL: "C" };
}
