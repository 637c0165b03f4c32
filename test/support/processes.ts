import { spawn } from "node:child_process";
import { once } from "node:events";
import { fileURLToPath } from "node:url";
import { onTestFinished, vi } from "vitest";

export const root = fileURLToPath(new URL("../..", import.meta.url));

/** A user's environment: this one, without what the test run and the settings under test add. */
const inherited = Object.fromEntries(
  Object.entries(process.env).filter(
    ([name]) => !/^(NODE_ENV|DATABASE_URL|HOST|JWT_SECRET|SLUICE_.*|npm_(?!config).*)$/.test(name),
  ),
);

/** Starts a program in a process group of its own, as a shell does. It ends with the test. */
export function launch([command, ...args]: string[], cwd: string, env = {}) {
  const child = spawn(command, args, {
    cwd,
    env: { ...inherited, PORT: "0", NO_COLOR: "1", CHECKPOINT_DISABLE: "1", ...env },
    stdio: ["ignore", "pipe", "pipe"],
    detached: true,
  });
  const seen = { stdout: "", stderr: "", all: "" };
  for (const name of ["stdout", "stderr"] as const) {
    child[name].setEncoding("utf8").on("data", (text) => {
      seen[name] += text;
      seen.all += text;
    });
  }
  let running = true;
  const ended = once(child, "close").then(([status]) => {
    running = false;
    return { status, stdout: seen.stdout, stderr: seen.stderr };
  });
  /** By default, what Ctrl-C does. */
  const stop = (signal = "SIGINT") => {
    if (running) process.kill(-child.pid, signal);
    return ended;
  };
  onTestFinished(() => stop("SIGTERM").then(() => {}), 60_000);

  /** The next match in its output, after those already waited for. */
  let read = 0;
  async function waitFor(pattern: RegExp) {
    const find = () => pattern.exec(seen.all.slice(read));
    await vi.waitUntil(() => find() || !running, { timeout: 120_000 }).catch(() => {});
    const match = find();
    if (!match) throw new Error(`Expected ${pattern} in:\n${seen.all}`);
    read += match.index + match[0].length;
    return match;
  }
  const serving = async () => (await waitFor(/Serving (\S+)\n/))[1];
  return { ended, stop, waitFor, serving };
}

/** Runs a line of shell, which must succeed, and returns its output. */
export async function shell(line: string, cwd: string, env = {}) {
  const { status, stdout, stderr } = await launch(["sh", "-c", line], cwd, env).ended;
  if (status !== 0) throw new Error(`\`${line}\` exited with ${status}:\n${stdout}${stderr}`);
  return stdout;
}

/** The built `sluice` command. */
export const sluice = (line: string, cwd: string, env = {}) =>
  launch([process.execPath, `${root}dist/cli/bin.js`, ...line.split(" ")], cwd, env);

export async function post(url: string, query: string, headers = {}, variables?: object) {
  const response = await fetch(url, {
    method: "POST",
    headers: { "content-type": "application/json", ...headers },
    body: JSON.stringify({ query, variables }),
  });
  return response.json();
}
