// The process that `sluice dev` runs the app in. Its first message is its task, and it stops when
// the channel closes, which also works on Windows and when `sluice dev` is killed.
import { once } from "node:events";
import { runAndExit, shutdownSignal, unlessAborted } from "../process.js";
import type { ServeTask } from "../serve.js";

await runAndExit(async () => {
  const disconnected = new AbortController();
  process.once("disconnect", () => disconnected.abort());
  if (!process.connected) return 0;
  const signal = AbortSignal.any([shutdownSignal(), disconnected.signal]);

  // The only sender is startApp.
  const [task] = (await once(process, "message", { signal }).catch(() => [])) as [ServeTask?];
  if (!task) return 0;
  const { serve } = await import("../serve.js");
  const { bundledFiles } = await import("../bundle.js");
  const onMigrated = () => process.connected && process.send?.({ migrated: [...bundledFiles] });
  await unlessAborted(signal, serve(task, signal, onMigrated));
  return 0;
});
