// The same lock as src/cli/embedded/lock.ts, which cannot be imported before it is built.
import { createHash } from "node:crypto";
import { once } from "node:events";
import { closeSync, constants, mkdirSync, openSync, realpathSync } from "node:fs";
import { createServer } from "node:net";
import { join } from "node:path";
import { setTimeout as delay } from "node:timers/promises";

const O_EXLOCK = 0x20;
const SOCKET_NAME_LENGTH = 108;

/**
 * Waits for the checkout's lock and returns the function that releases it.
 * The kernel holds the lock, so a killed process leaves no stale one behind.
 */
export async function lockCheckout(root, onWait) {
  for (let attempt = 0; ; attempt++) {
    try {
      return process.platform === "darwin" ? lockFile(root) : await lockName(root);
    } catch (error) {
      if (error.code !== "EADDRINUSE" && error.code !== "EAGAIN") throw error;
    }
    if (attempt === 20) onWait();
    await delay(100);
  }
}

function lockFile(root) {
  mkdirSync(join(root, ".sluice"), { recursive: true });
  const flags = constants.O_CREAT | constants.O_NONBLOCK | O_EXLOCK;
  const file = openSync(join(root, ".sluice", "setup.lock"), flags);
  return () => closeSync(file);
}

async function lockName(root) {
  const name = `sluice-setup-${createHash("sha256").update(realpathSync(root)).digest("hex")}`;
  const address =
    process.platform === "win32"
      ? `\\\\.\\pipe\\${name}`
      : `\0${name}`.padEnd(SOCKET_NAME_LENGTH, "-");
  const server = createServer((socket) => socket.destroy());
  await once(server.listen(address), "listening");
  return () => server.close();
}
