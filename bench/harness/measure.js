import { resolve } from "node:path";
import { contenders } from "../contenders/index.js";
import { dialects } from "../load/dialects.js";
import { connections, findWorkload, scalingWorkloads } from "../workloads/index.js";
import { runLoad, startServer } from "./processes.js";
import { median } from "./statistics.js";

// A server that sat out the others' turns has closed its idle connections, and with them lost its
// prepared statements; the load process is new, too.
const rewarmSeconds = 1;

/** One workload under full load. Returns the medians of the rounds, by contender. */
export async function measureThroughput(name, database, options) {
  const cells = [];
  for (const contender of ableTo({ name }, options.contenders)) {
    cells.push(await openCell({ name }, contender, database, options));
  }

  const rounds = new Map(cells.map((cell) => [cell, []]));
  for (let round = 0; round < options.rounds; round++) {
    const warmUpSeconds = round === 0 ? options.warmUp : Math.min(options.warmUp, rewarmSeconds);
    // Each round starts with a different contender, so a drift in the machine favours none.
    for (const cell of rotate(cells, round)) {
      rounds.get(cell).push(await cell.run({ connections, warmUpSeconds }));
    }
  }

  const results = {};
  for (const [{ contender, server }, figures] of rounds) {
    const rates = figures.map(({ rowsPerSecond }) => rowsPerSecond);
    results[contender] = {
      rowsPerSecond: median(rates),
      range: [Math.min(...rates), Math.max(...rates)],
      p50: median(figures.map(({ p50 }) => p50)),
      p99: median(figures.map(({ p99 }) => p99)),
      peakMegabytes: server.peakMegabytes(),
    };
    await server.stop();
  }
  return results;
}

/** One call at a time, on a new server for each size. Returns the sizes' figures, by contender. */
export async function measureScaling(name, database, options) {
  const { sizes } = scalingWorkloads[name];
  const results = {};
  for (const contender of ableTo({ name, size: sizes[0] }, options.scalingContenders)) {
    results[contender] = [];
    for (const size of sizes) {
      const { server, run } = await openCell({ name, size }, contender, database, options);
      const idleMegabytes = server.residentMegabytes();
      const { p50, p99 } = await run({ connections: 1, warmUpSeconds: options.warmUp });
      const peakMegabytes = server.peakMegabytes();
      const addedMegabytes = peakMegabytes - idleMegabytes;
      results[contender].push({ size, p50, p99, peakMegabytes, addedMegabytes });
      await server.stop();
    }
  }
  return results;
}

/** One contender's server for one workload. Each `run` starts from freshly seeded tables. */
async function openCell(workload, contender, database, { seconds, profile }) {
  const label = [workload.name, workload.size, contender].filter(Boolean).join(".");
  const { dialect, isSluice } = contenders[contender];
  const server = await startServer(contenders[contender], {
    databaseUrl: database.url,
    profileDirectory: profile && isSluice ? resolve(profile, label) : undefined,
  });
  async function run(load) {
    await database.seed(findWorkload(workload).seed);
    const job = { workload, dialect, port: server.port, databaseUrl: database.url, seconds };
    const figures = await runLoad({ ...job, ...load });
    if (!figures) throw new Error(`${label} failed; the cause is printed above`);
    console.error(`${label}: ${Math.round(figures.rowsPerSecond)} rows/s`);
    return figures;
  }
  return { contender, server, run };
}

function ableTo(workload, names) {
  const { operation } = findWorkload(workload);
  return names.filter((name) => operation in dialects[contenders[name].dialect]);
}

const rotate = (items, by) => items.map((_, index) => items[(index + by) % items.length]);
