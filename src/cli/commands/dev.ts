import { Supervisor } from "../dev/supervisor.js";
import { waitForChange } from "../dev/watch.js";
import { shutdownSignal } from "../process.js";

export async function dev(options: { config?: string; migrate: boolean }): Promise<number> {
  const signal = shutdownSignal();
  const supervisor = new Supervisor(options);
  try {
    await supervisor.open();
    for (let runs = 0; !signal.aborted; runs++) {
      if (runs > 0) console.error("Restarting...");
      await waitForChange(await supervisor.restart(), supervisor.look, signal, supervisor.matters);
    }
    return 0;
  } finally {
    await supervisor.close();
  }
}
