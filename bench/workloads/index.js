import { consumeQuota } from "./consume-quota.js";
import { createActivity } from "./create-activity.js";
import { syncListing } from "./sync-listing.js";

/**
 * @typedef {object} Workload
 * @property {string} operation The mutation it calls.
 * @property {number} rowsPerCall
 * @property {string} seed SQL that puts its tables in their starting state.
 * @property {[call: unknown, refusal: string][]} refusals Calls that every contender must refuse.
 * @property {(connections: number) => Ledger} openLedger
 *
 * @typedef {object} Ledger Makes up the calls of one run and knows what they must lead to.
 * @property {(connection: number) => unknown} nextCall
 * @property {(call: unknown, answer: unknown) => void} record Throws if the answer is wrong.
 * @property {(database: import("pg").Client) => Promise<void>} audit Throws if the tables are.
 */

export const connections = 32;

/** `targets[contender][rival]` is the least ratio of their throughputs that counts as met. */
export const throughputWorkloads = {
  "guarded-update": {
    ...consumeQuota({ rows: 10_000 }),
    targets: {
      sluice: { handwritten: 4, postgraphile: 1.5 },
      "sluice-uncoalesced": { handwritten: 2.2 },
    },
  },
  "hot-row": {
    ...consumeQuota({ rows: 10_000, spread: 1 }),
    targets: {
      sluice: { handwritten: 7, postgraphile: 2.5 },
      "sluice-uncoalesced": { handwritten: 2.2 },
    },
  },
  "conditional-upsert": {
    ...syncListing({ rows: 10_000 }),
    targets: { sluice: { handwritten: 2.2 } },
  },
  invariant: {
    ...createActivity({ sprints: 1000 }),
    targets: { sluice: { handwritten: 1.1 } },
  },
  "bulk-upsert": {
    ...syncListing({ rows: connections * 1000, batch: 1000 }),
    targets: { sluice: { handwritten: 10 } },
    // Row by row, one call on each of 32 connections outlasts the whole warm-up many times over.
    warmUpConnections: 2,
  },
};

/** One call at a time, at two sizes. `growth` is the most that the larger may cost, as a ratio. */
export const scalingWorkloads = {
  "bulk-size": {
    unit: "items a call",
    sizes: [1000, 10_000],
    at: (batch) => syncListing({ rows: 10_000, batch }),
    growth: { time: 10, memory: 10 },
  },
  "update-table-size": {
    unit: "rows",
    sizes: [10_000, 1_000_000],
    at: (rows) => consumeQuota({ rows }),
    growth: { time: 1.5 },
  },
  "upsert-table-size": {
    unit: "rows",
    sizes: [10_000, 1_000_000],
    at: (rows) => syncListing({ rows }),
    growth: { time: 1.5 },
  },
};

export const memoryTargetMegabytes = 300;

/**
 * A workload travels to the load process as its name and, for a scaling one, its size.
 * @returns {Workload}
 */
export const findWorkload = ({ name, size }) =>
  throughputWorkloads[name] ?? scalingWorkloads[name].at(size);
