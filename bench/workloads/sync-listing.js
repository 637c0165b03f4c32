import assert from "node:assert/strict";
import { countRows, idOf, sqlIdOf } from "./rows.js";

const createEvery = 4;
// A prime, so that a connection visits all its rows, far apart, before it repeats one.
const stride = 7919;

const listing = (row, version) => ({
  id: idOf(row),
  name: `Listing ${version}`,
  transactionTime: String(version),
});

/**
 * Conditional upserts on a table of `rows` listings: one in four creates, the rest overwrite.
 * With `batch`, a call carries that many.
 */
export function syncListing({ rows, batch }) {
  const stale = listing(0, 0);
  const revived = listing(rows, 1);
  const single = {
    operation: "syncListing",
    rowsPerCall: 1,
    refusals: [
      [stale, "StaleListing"],
      [revived, "StaleListing"],
    ],
  };
  const bulk = {
    operation: "syncListings",
    rowsPerCall: batch,
    refusals: [
      [[listing(1, 1), stale], "StaleListing"],
      [[listing(rows + 1, 1), revived], "StaleListing"],
    ],
  };
  return {
    ...(batch ? bulk : single),
    seed: `
      TRUNCATE "Listing";
      INSERT INTO "Listing" (id, name, "transactionTime", deleted, "updatedAt")
      SELECT ${sqlIdOf("n")}, 'Listing 0', 0, n = ${rows}, now() FROM generate_series(0, ${rows}) n`,
    openLedger(connections) {
      const ledger = openItemLedger(rows, connections);
      return batch ? inBatches(ledger, batch) : ledger;
    },
  };
}

/** Each connection overwrites rows of its own, so no call is overtaken and turns stale. */
function openItemLedger(rows, connections) {
  const share = Math.floor(rows / connections);
  const cursors = new Array(connections).fill(0);
  const firstNewId = idOf(rows + 1);
  const latestById = new Map();
  let version = 0;
  let created = 0;
  return {
    nextCall(connection) {
      if (++version % createEvery === 0) return listing(rows + ++created, version);
      cursors[connection] = (cursors[connection] + stride) % share;
      return listing(connection * share + cursors[connection], version);
    },
    record(input, synced) {
      assertSameListing(synced, input);
      assert.equal(synced.outcome, input.id >= firstNewId ? "CREATED" : "UPDATED");
      latestById.set(input.id, input);
    },
    async audit(database) {
      const stored = await database.query(
        `SELECT id, name, "transactionTime" FROM "Listing" WHERE "transactionTime" <> 0`,
      );
      assert.equal(stored.rowCount, latestById.size, "Listings written");
      for (const row of stored.rows) assertSameListing(row, latestById.get(row.id));
      assert.equal(await countRows(database, "Listing"), rows + 1 + created, "Listings");
    },
  };
}

function inBatches(ledger, batch) {
  return {
    nextCall: (connection) => Array.from({ length: batch }, () => ledger.nextCall(connection)),
    record(inputs, results) {
      assert.equal(results.length, inputs.length);
      inputs.forEach((input, index) => ledger.record(input, results[index]));
    },
    audit: ledger.audit,
  };
}

function assertSameListing(actual, expected) {
  assert.equal(actual.id, expected?.id);
  assert.equal(actual.name, expected.name);
  assert.equal(actual.transactionTime, expected.transactionTime);
}
