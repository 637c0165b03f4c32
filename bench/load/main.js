// The load process: takes one job from its parent, sends back the figures and exits. A wrong
// reply or a wrong table ends it with an error instead.
import assert from "node:assert/strict";
import { once } from "node:events";
import { withClient } from "../harness/database.js";
import { percentile } from "../harness/statistics.js";
import { findWorkload } from "../workloads/index.js";
import { Connection } from "./connection.js";
import { dialects } from "./dialects.js";

const excerptLength = 1000;

const [job] = await once(process, "message");
const workload = findWorkload(job.workload);
const operation = dialects[job.dialect][workload.operation];
const ledger = workload.openLedger(job.connections);

// Load must not outlive the harness.
process.once("disconnect", () => process.exit());

await checkRefusals();
await drive(workload.warmUpConnections ?? job.connections, job.warmUpSeconds);
const { latencies, seconds } = await drive(job.connections, job.seconds);
await withClient(job.databaseUrl, ledger.audit);

const figures = {
  rowsPerSecond: (latencies.length * workload.rowsPerCall) / seconds,
  p50: percentile(latencies, 0.5),
  p99: percentile(latencies, 0.99),
};
process.send(figures, () => process.disconnect());

/** A contender that skipped a rule would be fast for the wrong reason. */
async function checkRefusals() {
  const connection = await Connection.open(job.port);
  for (const [call, refusal] of workload.refusals) {
    const reply = await connection.post(operation.path, operation.encode(call));
    verify(reply, (answer) => assert.equal(answer.refusal, refusal));
  }
  connection.close();
}

/**
 * A closed loop: each connection sends its next call when the last is answered. None starts after
 * the deadline, and the clock runs until the last reply, so slow calls are counted whole.
 */
async function drive(connectionCount, seconds) {
  const connections = await Promise.all(
    Array.from({ length: connectionCount }, () => Connection.open(job.port)),
  );
  const latencies = [];
  const start = performance.now();
  const deadline = start + seconds * 1000;
  await Promise.all(
    connections.map(async (connection, index) => {
      while (performance.now() < deadline) {
        const call = ledger.nextCall(index);
        const request = operation.encode(call);
        const sentAt = performance.now();
        const reply = await connection.post(operation.path, request);
        latencies.push(performance.now() - sentAt);
        verify(reply, (answer) => ledger.record(call, answer));
      }
      connection.close();
    }),
  );
  return { latencies, seconds: (performance.now() - start) / 1000 };
}

function verify(reply, check) {
  try {
    check(operation.decode(JSON.parse(reply)));
  } catch (cause) {
    throw new Error(`Wrong reply: ${reply.slice(0, excerptLength)}`, { cause });
  }
}
