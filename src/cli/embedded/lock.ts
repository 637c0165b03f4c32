import { createHash } from "node:crypto";
import { once } from "node:events";
import { closeSync, constants, openSync, realpathSync } from "node:fs";
import { createServer } from "node:net";
import { join } from "node:path";
import { codeOf } from "../failure.js";

const O_EXLOCK = 0x20;
const SOCKET_NAME_LENGTH = 108;

/**
 * Locks a directory and returns the function that unlocks it, or nothing if it is taken.
 * The kernel holds the lock, so a killed process leaves no stale one behind.
 */
export async function tryLock(directory: string): Promise<(() => void) | undefined> {
  try {
    return process.platform === "darwin" ? lockFile(directory) : await lockName(directory);
  } catch (error) {
    if (codeOf(error) === "EADDRINUSE" || codeOf(error) === "EAGAIN") return undefined;
    throw error;
  }
}

function lockFile(directory: string): () => void {
  const file = openSync(
    join(directory, "lock"),
    constants.O_CREAT | constants.O_NONBLOCK | O_EXLOCK,
  );
  return () => closeSync(file);
}

/** Node has no flock, but only one process can listen on an abstract socket or a named pipe. */
async function lockName(directory: string): Promise<() => void> {
  const name = `sluice-${createHash("sha256").update(realpathSync(directory)).digest("hex")}`;
  // Versions of Node pad a shorter name differently, and would not see each other's locks.
  const address =
    process.platform === "win32"
      ? `\\\\.\\pipe\\${name}`
      : `\0${name}`.padEnd(SOCKET_NAME_LENGTH, "-");
  const server = createServer((socket) => socket.destroy()).unref();
  await once(server.listen(address), "listening");
  return () => server.close();
}
