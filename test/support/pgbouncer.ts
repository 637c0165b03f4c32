import { execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import { mkdtemp, rm, writeFile } from "node:fs/promises";
import { tmpdir } from "node:os";
import { delimiter, join } from "node:path";
import { claimCluster } from "../../src/cli/embedded/account.js";
import { freePort, hasExited } from "../../src/cli/embedded/postmaster.js";

// Debian installs it outside an ordinary user's PATH.
const env = { PATH: [process.env.PATH, "/usr/sbin"].join(delimiter) };

/** Starts PgBouncer in transaction mode, in front of every database of a server. */
export async function startPgBouncer(serverUrl: string) {
  const url = new URL(serverUrl);
  const port = await freePort();
  const config = configFor(url, port);
  const folder = await mkdtemp(join(tmpdir(), "sluice-pgbouncer-"));
  await writeFile(join(folder, "pgbouncer.ini"), config);
  await writeFile(join(folder, "users.txt"), `"${url.username}" "${url.password}"\n`);

  // Like PostgreSQL, it refuses to run as root.
  const child = spawn("pgbouncer", ["pgbouncer.ini"], {
    ...claimCluster(folder),
    cwd: folder,
    env,
  });
  const kill = () => child.kill("SIGKILL");
  process.once("exit", kill);
  const stop = async () => {
    process.off("exit", kill);
    if (!hasExited(child) && kill()) await once(child, "exit");
    await rm(folder, { recursive: true, force: true });
  };

  await new Promise<void>((resolve, reject) => {
    let log = "";
    child.stderr.on("data", (chunk) => {
      if (log.includes("process up")) return;
      log += chunk;
      if (log.includes("process up")) resolve();
    });
    child.once("close", () => reject(new Error(`PgBouncer did not start:\n${log}`)));
  }).catch(async (error) => {
    await stop();
    throw error;
  });
  url.port = String(port);
  return { url: url.href, stop };
}

function configFor(server: URL, port: number) {
  const version = execFileSync("pgbouncer", ["--version"], { encoding: "utf8", env });
  const tracksPreparedStatements = Number(/PgBouncer 1\.(\d+)/.exec(version)?.[1]) >= 21;
  return `[databases]
* = host=${server.hostname} port=${server.port}

[pgbouncer]
listen_addr = 127.0.0.1
listen_port = ${port}
unix_socket_dir =
auth_type = scram-sha-256
auth_file = users.txt
pool_mode = transaction
max_client_conn = 500
default_pool_size = 60
; Gives back the connections of test files that have finished.
server_idle_timeout = 2
; Spreads a client's transactions over the connections, which exposes reliance on session state.
server_round_robin = 1
${tracksPreparedStatements ? "max_prepared_statements = 200" : ""}
`;
}
