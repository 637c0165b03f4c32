/** Clients that send a mix of the example's mutations, and note what each was told. */
import { randomInt } from "node:crypto";
import { setTimeout as delay } from "node:timers/promises";

const CLIENTS = 12;
const MAX_DURATION = 240_000;

/** Answers after which the write may or may not have happened. */
export const UNKNOWN = ["OutcomeUnknown", "NoAnswer"];

const id = (n) => `00000000-0000-4000-8000-${String(n).padStart(12, "0")}`;
const day = (n) => `"2030-01-${String(n).padStart(2, "0")}"`;

export const quotas = { plain: id(1), keyed: id(2), scarce: id(3) };
export const SCARCE_LIMIT = 40;
export const COLUMNS = 8;

export const SEED = `
  INSERT INTO "Quota" (id, name, "limit", "maxSize") VALUES ('${quotas.plain}', 'plain', 1e9, 1),
    ('${quotas.keyed}', 'keyed', 1e9, 1), ('${quotas.scarce}', 'scarce', ${SCARCE_LIMIT}, 1);
  INSERT INTO "Board" VALUES ('${id(1)}', 'one'), ('${id(2)}', 'two');
  INSERT INTO "Column" (id, name, position, "boardId") VALUES
    ${Array.from({ length: COLUMNS }, (_, at) => `('${id(at + 1)}', 'c', ${at + 1}, '${id(1)}')`)};
  INSERT INTO "Sprint" VALUES ('${id(1)}', 'sprint', '2030-01-01', '2030-01-20');
  INSERT INTO "Activity" (id, name, date, "sprintId") VALUES ('${id(1)}', 'a', '2030-01-02', '${id(1)}')`;

const consume = (quota, key = "") =>
  `consumeQuota(id: "${quota}", input: { size: 1 } ${key && `idempotencyKey: "${key}"`})
    { __typename ... on ConsumeQuotaSuccess { data { count } } }`;

/** Each makes the mutation for the nth call of its kind. */
const MUTATIONS = {
  plain: () => consume(quotas.plain),
  keyed: (n) => consume(quotas.keyed, `key-${n}`),
  scarce: () => consume(quotas.scarce),
  invoice: (n) => `issueInvoice(input: { series: "s${n % 2}" })
    { __typename ... on IssueInvoiceSuccess { data { id series number } } }`,
  move: (n) => `moveColumn(id: "${id(1 + (n % COLUMNS))}",
    input: { position: ${1 + (n % 5)}, boardId: "${id(1 + ((n % 3) % 2))}" }) { __typename }`,
  activity: (n) =>
    `updateActivity(id: "${id(1)}", input: { date: ${day(1 + ((n * 7) % 20))} }) { __typename }`,
  sprint: (n) =>
    `updateSprint(id: "${id(1)}", input: { endDate: ${day(1 + ((n * 11) % 20))} }) { __typename }`,
  register: (n) => `registerSubscriber(input: { email: "n${n >> 1}@example.com" })
    { __typename ... on RegisterSubscriberSuccess { outcome data { id } } }`,
};
export const KINDS = Object.keys(MUTATIONS);

export const succeeded = ({ __typename }) => __typename.endsWith("Success");

/** `servers` may change while the load runs. */
export function startLoad(servers) {
  const answers = [];
  const deadline = performance.now() + MAX_DURATION;
  let running = true;
  let calls = 0;

  async function send(kind, n) {
    const server = servers[randomInt(servers.length)];
    const answer = await server
      .ask(`mutation { ${MUTATIONS[kind](n)} }`)
      .catch(() => ({ __typename: "NoAnswer" }));
    answers.push({ ...answer, kind, n, server });
    const unsettled = [...UNKNOWN, "Busy"].includes(answer.__typename);
    if (unsettled) await delay(20);
    return unsettled;
  }

  async function client() {
    while (running && performance.now() < deadline) {
      const call = calls++;
      const [kind, n] = [KINDS[call % KINDS.length], Math.floor(call / KINDS.length)];
      // A call with a key is repeated until it is settled, as a careful client would.
      while ((await send(kind, n)) && kind === "keyed" && performance.now() < deadline);
    }
  }

  const clients = Promise.all(Array.from({ length: CLIENTS }, client));
  return {
    answers,
    async stop() {
      running = false;
      await clients;
    },
  };
}
