import { fork } from "node:child_process";
import { isRecord } from "../project.js";
import type { ServeTask } from "../serve.js";

/** An edit should not wait long for an app that is stuck, or has a request that never ends. */
const DRAIN_MS = 10_000;

export interface AppProcess {
  /** False for code that the running app does not import. Until it runs, any file may matter. */
  dependsOn(path: string): boolean;
  /** Drains and ends the app, if it is still running. */
  stop(): Promise<void>;
}

/** Serves the app in a process of its own, the only way to be rid of its modules afterwards. */
export function startApp(
  task: ServeTask,
  environment: NodeJS.ProcessEnv,
  events: { onMigrated: () => void; onCrash: () => void },
): AppProcess {
  const child = fork(new URL("child.js", import.meta.url), { env: environment });
  let stopping = false;
  let imported: ReadonlySet<unknown> | undefined;
  const exited = new Promise<void>((resolve) => {
    child.once("exit", (code) => {
      imported = undefined;
      if (!stopping && code !== 0) events.onCrash();
      resolve();
    });
  });
  child.on("message", (message) => {
    if (!isRecord(message) || !Array.isArray(message.migrated)) return;
    imported = new Set(message.migrated);
    events.onMigrated();
  });
  child.send(task, () => undefined); // It fails only if the child has exited, which is reported.

  return {
    dependsOn: (path) => !imported || !/\.[cm]?[jt]sx?$/.test(path) || imported.has(path),
    async stop() {
      stopping = true;
      if (child.connected) child.disconnect();
      const timer = setTimeout(() => child.kill("SIGKILL"), DRAIN_MS);
      await exited;
      clearTimeout(timer);
    },
  };
}
