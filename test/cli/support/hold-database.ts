// Runs an embedded database in a process that a test can kill. It exits when its input closes.
import { startEmbeddedPostgres } from "../../../src/cli/embedded/index.js";

const { uid, ...options } = JSON.parse(process.argv[2]);
if (uid !== undefined) {
  process.setgid(uid);
  process.setuid(uid);
}
const { url, pid } = await startEmbeddedPostgres(options);
console.log(JSON.stringify({ url, pid }));
process.stdin.resume().on("end", () => process.exit());
