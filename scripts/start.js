// `npm start`: set-up, then `sluice start` in this same process, so that signals reach it.
import { fileURLToPath } from "node:url";

// npm passes a signal on to the shell that it runs scripts in, and some shells just die of it.
if (process.env.npm_lifecycle_event === "start") {
  const shell = process.ppid;
  const watch = setInterval(() => {
    if (process.ppid === shell) return;
    clearInterval(watch);
    process.kill(process.pid, "SIGTERM");
  }, 250).unref();
}

process.chdir(fileURLToPath(new URL("..", import.meta.url)));
await import("./setup.js");
// It may run this script afresh, so it comes before the arguments change.
(await import("../dist/cli/heap.js")).boundGarbage();
process.argv.splice(2, 0, "start");
await import("../dist/cli/bin.js");
