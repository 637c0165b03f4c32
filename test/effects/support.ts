import { once } from "node:events";
import { connect, createServer } from "node:net";
import { onTestFinished, vi } from "vitest";

/** Waits for a condition that no event announces. */
export const eventually = (check) => vi.waitFor(check, { timeout: 30_000, interval: 20 });

/** Opens a subscription over server-sent events. It has begun once this resolves. */
export async function subscribe(url, query, actor = null) {
  const leaving = new AbortController();
  onTestFinished(() => leaving.abort());
  const response = await fetch(url, {
    method: "POST",
    headers: {
      "content-type": "application/json",
      accept: "text/event-stream",
      "x-actor": JSON.stringify(actor),
    },
    body: JSON.stringify({ query }),
    signal: leaving.signal,
  });
  // Locked at once: fetch cancels an unlocked body when its response is garbage-collected.
  const results = resultsOf(response.body.pipeThrough(new TextDecoderStream()));
  /** The next result, or undefined once the stream is complete. */
  const next = async () => (await results.next()).value;
  return {
    next,
    leave: () => leaving.abort(),
    /** The values of the next results' one field. */
    async take(count) {
      const values = [];
      while (values.length < count) {
        const result = await next();
        values.push(result?.data ? Object.values(result.data)[0] : result);
      }
      return values;
    },
  };
}

async function* resultsOf(texts) {
  let rest = "";
  for await (const text of texts) {
    const lines = (rest + text).split("\n");
    rest = lines.pop();
    for (const line of lines) if (line.startsWith("data: ")) yield JSON.parse(line.slice(6));
  }
}

/** A proxy on loopback in front of the test's database, which can cut a connection. */
export async function startProxy(databaseUrl) {
  const target = new URL(databaseUrl);
  const sockets = new Set();
  let trap;

  const server = createServer((client) => {
    const database = connect(Number(target.port), target.hostname);
    let doomed = false;
    const cut = () => [client, database].forEach((socket) => socket.destroy());
    for (const socket of [client, database]) {
      sockets.add(socket.setNoDelay().on("error", cut).on("close", cut));
    }
    client.on("data", (bytes) => {
      const sprung = trap && bytes.includes(trap.text) ? trap : undefined;
      if (sprung) trap = undefined;
      if (sprung?.when === "before") return cut();
      doomed ||= sprung !== undefined;
      database.write(bytes);
    });
    // "Z" and a length of 5: the database is ready for more, so it has committed.
    const isReady = (bytes) => bytes.subarray(-6, -1).equals(Buffer.from("Z\0\0\0\x05"));
    database.on("data", (bytes) => {
      if (!doomed) client.write(bytes);
      else if (isReady(bytes)) cut();
    });
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  const close = () => {
    server.close();
    for (const socket of sockets) socket.destroy();
  };
  onTestFinished(close);

  const url = new URL(databaseUrl);
  url.port = String(server.address().port);
  return {
    url: url.href,
    close,
    /** Cuts the connection that next sends the text, before the database gets it. */
    cutBefore: (text) => void (trap = { text, when: "before" }),
    /** The same, once the database has done the statement but before its answer. */
    cutAfter: (text) => void (trap = { text, when: "after" }),
  };
}
