import assert from "node:assert/strict";
import { countRows, idOf, missingId, randomBelow, sqlIdOf } from "./rows.js";

const maxSize = 3;
const limit = 1_000_000_000;

/** Guarded updates, spread at random over the first `spread` of `rows` quotas. */
export function consumeQuota({ rows, spread = rows }) {
  const exhaustedId = idOf(rows);
  return {
    operation: "consumeQuota",
    rowsPerCall: 1,
    seed: `
      TRUNCATE "Quota";
      INSERT INTO "Quota" (id, name, "limit", "maxSize")
      SELECT ${sqlIdOf("n")}, 'Quota ' || n, CASE WHEN n < ${rows} THEN ${limit} ELSE 0 END, ${maxSize}
      FROM generate_series(0, ${rows}) n`,
    refusals: [
      [{ id: exhaustedId, size: 1 }, "QuotaExceeded"],
      [{ id: idOf(0), size: maxSize + 1 }, "InvalidInput"],
      [{ id: idOf(0), size: 0 }, "InvalidInput"],
      [{ id: missingId, size: 1 }, "NotFound"],
    ],
    openLedger() {
      const grantsById = new Map();
      return {
        nextCall: () => ({ id: idOf(randomBelow(spread)), size: 1 + randomBelow(maxSize) }),
        record({ id, size }, quota) {
          assert.equal(quota.id, id);
          if (!grantsById.has(id)) grantsById.set(id, []);
          grantsById.get(id).push({ from: quota.count - size, to: quota.count });
        },
        async audit(database) {
          const stored = await database.query(`SELECT id, count FROM "Quota" WHERE count <> 0`);
          assert.equal(stored.rowCount, grantsById.size, "Quotas drawn on");
          for (const { id, count } of stored.rows) {
            assert.equal(count, serialTotal(grantsById.get(id) ?? []), `Count of quota ${id}`);
          }
          assert.equal(await countRows(database, "Quota"), rows + 1, "Quotas");
        },
      };
    },
  };
}

/** Calls that ran as if one by one each start at the count where another ended. */
function serialTotal(grants) {
  let total = 0;
  for (const { from, to } of grants.toSorted((a, b) => a.from - b.from)) {
    assert.equal(from, total, "The counts in the replies fit no serial order");
    total = to;
  }
  return total;
}
