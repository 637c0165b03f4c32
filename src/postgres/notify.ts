/** Messages of any size over LISTEN and NOTIFY, which deliver at the commit and in its order. */
import { randomUUID } from "node:crypto";
import pg from "pg";
import { connectionConfig, type Endpoint } from "./endpoint.js";
import { quote } from "./names.js";
import { type Client, execute, queryJson } from "./session.js";

/** Apps in different schemas of one database may have tables of one name. */
const CHANNEL = "concat('sluice:', current_schema())::name::text";

/** A payload must be under 8,000 bytes, with its heading. */
const PART_SIZE = 7_900;
const PART = /^(\S+) (\d+)\/(\d+) (.*)$/s;

const HEARTBEAT = 10_000;
const ECHO_TIMEOUT = 10_000;

/** In ASCII, a text can be cut anywhere, and has as many bytes as characters in any encoding. */
const asciiJson = (value: unknown) =>
  JSON.stringify(value).replace(
    /[\u0080-\uffff]/g,
    (character) => `\\u${character.charCodeAt(0).toString(16).padStart(4, "0")}`,
  );

/** Each part reads "id 1/3 text". The id also keeps PostgreSQL from folding equal payloads. */
export function notify(client: Client, message: unknown, id: string = randomUUID()): Promise<void> {
  const text = asciiJson(message);
  const count = Math.ceil(text.length / PART_SIZE);
  const parts = Array.from({ length: count }, (_, index) => {
    return `${id} ${index + 1}/${count} ${text.slice(index * PART_SIZE, (index + 1) * PART_SIZE)}`;
  });
  return execute(
    client,
    `SELECT count(pg_notify(${CHANNEL}, part))::text FROM json_array_elements_text($1::text::json) AS part`,
    [JSON.stringify(parts)],
  );
}

export interface Listener {
  /** Gets the JSON text of each message. */
  readonly onMessage: (text: string) => void;
  /** Called once if the connection is lost, after which nothing more is heard. */
  readonly onLost: (error: unknown) => void;
}

/** Listens on a connection of its own to what `sender` and its like notify. Returns how to stop. */
export async function listen(endpoint: Endpoint, sender: Client, listener: Listener) {
  const client = new pg.Client(connectionConfig(endpoint, "sluice listener"));
  const echo = randomUUID();
  let state: "opening" | "open" | "closed" = "opening";
  let timer: NodeJS.Timeout | undefined;
  let opening: { resolve: () => void; reject: (error: unknown) => void } | undefined;

  const close = () => {
    state = "closed";
    clearInterval(timer);
    return client.end();
  };
  const lose = (error: unknown) => {
    opening?.reject(error);
    if (state !== "open") return;
    void close();
    listener.onLost(error);
  };
  const receive = assembler((id, text) => {
    if (id === echo) opening?.resolve();
    else if (state !== "closed") listener.onMessage(text);
  });
  client.on("error", lose).on("notification", ({ payload = "" }) => receive(payload));

  try {
    const channel = await queryJson<string>(sender, `SELECT to_json(${CHANNEL})::text AS json`);
    await client.connect();
    await client.query(`LISTEN ${quote(channel)}`);
    // Through a pooler, or on another database, LISTEN succeeds and nothing is ever heard.
    await new Promise<void>((resolve, reject) => {
      opening = { resolve, reject };
      timer = setTimeout(() => reject(new Error(DEAF)), ECHO_TIMEOUT);
      notify(sender, [], echo).catch(reject);
    });
    clearTimeout(timer);
    await client.query("SELECT");
  } catch (error) {
    await close();
    throw error;
  }
  state = "open";
  timer = setInterval(() => void client.query("SELECT").catch(lose), HEARTBEAT);
  return close;
}

const DEAF =
  "The listener did not hear its own notification. directUrl must lead to the app's database, with no pooler in the way.";

/** The parts of a message come from one transaction, and so arrive together and in order. */
function assembler(onMessage: (id: string, text: string) => void) {
  let parts: string[] = [];
  return (payload: string) => {
    const [, id = "", index, count, text] = PART.exec(payload) ?? [];
    if (text === undefined) return;
    if (index === "1") parts = [];
    parts.push(text);
    if (index === count) onMessage(id, parts.splice(0).join(""));
  };
}
