import assert from "node:assert/strict";
import { idOf, missingId, randomBelow, sqlIdOf } from "./rows.js";

const days = Array.from({ length: 14 }, (_, index) => `2030-01-${10 + index}`);
const dayBefore = "2030-01-09";
const dayAfter = "2030-01-24";
// On an empty table the planner would settle on scans that no live database runs.
const seededPerSprint = 10;

/** Inserts that must lie within their parent, spread at random over `sprints` sprints. */
export function createActivity({ sprints }) {
  return {
    operation: "createActivity",
    rowsPerCall: 1,
    seed: `
      TRUNCATE "Sprint", "Activity";
      INSERT INTO "Sprint" (id, name, "startDate", "endDate")
      SELECT ${sqlIdOf("n")}, 'Sprint ' || n, '${days[0]}', '${days.at(-1)}'
      FROM generate_series(0, ${sprints - 1}) n;
      INSERT INTO "Activity" (id, name, date, "sprintId")
      SELECT gen_random_uuid(), 'Seeded', "startDate", id
      FROM "Sprint", generate_series(1, ${seededPerSprint})`,
    refusals: [
      [{ name: "Early", date: dayBefore, sprintId: idOf(0) }, "ActivityOutsideSprint"],
      [{ name: "Late", date: dayAfter, sprintId: idOf(0) }, "ActivityOutsideSprint"],
      [{ name: "Orphan", date: days[0], sprintId: missingId }, "InvalidReference"],
    ],
    openLedger() {
      const inputById = new Map();
      let calls = 0;
      return {
        nextCall: () => ({
          name: `Activity ${++calls}`,
          date: days[randomBelow(days.length)],
          sprintId: idOf(randomBelow(sprints)),
        }),
        record(input, activity) {
          assert.equal(activity.name, input.name);
          assert.equal(activity.date, input.date);
          inputById.set(activity.id, input);
        },
        async audit(database) {
          const stored = await database.query(
            `SELECT id, name, date::text, "sprintId" FROM "Activity" WHERE name <> 'Seeded'`,
          );
          assert.equal(stored.rowCount, calls, "Activities created");
          for (const { id, ...columns } of stored.rows) {
            assert.deepEqual(columns, inputById.get(id));
          }
        },
      };
    },
  };
}
