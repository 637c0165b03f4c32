import { type FSWatcher, readdirSync, readFileSync, statSync, watch } from "node:fs";
import { join } from "node:path";
import { setTimeout as delay } from "node:timers/promises";
import { codeOf } from "../failure.js";

const WATCHED = /^\.env$|^[^.].*\.([cm]?[jt]sx?|json|prisma|sql)$/;
const SKIPPED_FOLDERS = /^(\..*|node_modules|dist|coverage)$/;
/** Editors and formatters save in several steps. */
const SETTLE_MS = 100;

/** The state of a project's files, in a form that can be compared. */
export interface Snapshot {
  folders: string[];
  /** When each file last changed. */
  sources: Map<string, number | undefined>;
  /** By content, as regenerating is slow. */
  schema: string;
}

/** `dataFolder` is left out: the database writes there all the time. */
export function takeSnapshot(root: string, dataFolder?: string): Snapshot {
  const snapshot: Snapshot = { folders: [], sources: new Map(), schema: "" };
  const visit = (folder: string) => {
    const entries = unlessGone(() => readdirSync(folder, { withFileTypes: true }));
    if (entries) snapshot.folders.push(folder);
    for (const entry of entries ?? []) {
      const path = join(folder, entry.name);
      if (entry.isDirectory()) {
        if (!SKIPPED_FOLDERS.test(entry.name) && path !== dataFolder) visit(path);
      } else if (entry.name.endsWith(".prisma")) {
        snapshot.schema += `${path}\0${unlessGone(() => readFileSync(path, "utf8")) ?? ""}\0`;
      } else if (WATCHED.test(entry.name)) {
        snapshot.sources.set(
          path,
          unlessGone(() => statSync(path).ctimeMs),
        );
      }
    }
  };
  visit(root);
  return snapshot;
}

/**
 * Resolves once the files differ from `before`, or the signal aborts. Folders are watched one by
 * one, since a recursive watch on Linux would walk all of node_modules.
 */
export async function waitForChange(
  before: Snapshot,
  look: () => Snapshot,
  signal: AbortSignal,
  matters: (path: string) => boolean = () => true,
): Promise<void> {
  let { folders } = before;
  while (!signal.aborted) {
    let wake: () => void = () => undefined;
    const woken = new Promise<void>((resolve) => (wake = resolve));
    const watchers = folders.map((folder) => watchFolder(folder, wake));
    signal.addEventListener("abort", wake);
    try {
      // Looked at only now, so that no change falls between the look and the watch.
      const now = look();
      if (changedSources(before, now).some(matters) || now.schema !== before.schema) return;
      if (now.folders.join() === folders.join()) await woken;
      folders = now.folders;
    } finally {
      signal.removeEventListener("abort", wake);
      for (const watcher of watchers) watcher?.close();
    }
    await delay(SETTLE_MS);
  }
}

const changedSources = ({ sources: before }: Snapshot, { sources: now }: Snapshot) =>
  [...before.keys(), ...now.keys()].filter((path) => before.get(path) !== now.get(path));

function watchFolder(folder: string, onEvent: () => void): FSWatcher | undefined {
  return unlessGone(() => watch(folder, onEvent).on("error", onEvent));
}

/** A file may vanish between being listed and being read, or belong to someone else. */
function unlessGone<T>(read: () => T): T | undefined {
  try {
    return read();
  } catch (error) {
    if (["ENOENT", "ENOTDIR", "EACCES", "EPERM"].includes(codeOf(error) ?? "")) return undefined;
    throw error;
  }
}
