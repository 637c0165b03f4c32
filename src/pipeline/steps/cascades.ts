import { clientDefault } from "../../model/defaults.js";
import type { Model, Relation } from "../../model/model.js";
import { identity, pick, type WireRow } from "../../model/wire.js";
import { takeAdvisoryLocks } from "../../postgres/locks.js";
import type { Ordering } from "../../resource/definition.js";
import type { Call } from "../call.js";
import { listKey } from "../lock-keys.js";
import type { PlanStep } from "../plan.js";
import { deletes } from "../planning/cascades.js";
import { shift } from "./order.js";

type Lists = Map<bigint, { model: Model; ordering: Ordering; list: WireRow }>;

/** Notes the rows that the database will delete or unlink, as if the action had written them. */
export const followCascades: PlanStep = {
  name: "lock the rows that the delete cascades to",
  async run(call, next) {
    const attempt = call.current;
    const lists = await collect(call);
    await takeAdvisoryLocks(
      attempt.transaction.client,
      [...lists.keys()].map((key) => ({ key })),
    );
    const result = await next();
    if (!result.ok) return result;
    for (const { model, ordering, list } of lists.values()) {
      const { settle } = await shift(attempt, model, ordering, {
        list,
        subject: undefined,
        gap: undefined,
      });
      await settle();
    }
    return result;
  },
};

async function collect({ plan, current }: Call): Promise<Lists> {
  const { transaction, rowChanges, locked } = current;
  const lists: Lists = new Map();
  const seen = new Set<string>();
  const doomed = [{ model: plan.resource.model, rows: locked?.stored ? [locked.stored] : [] }];
  for (const { model: parent, rows } of doomed) {
    for (const { foreignKey, children, leavesGaps } of plan.locks.cascades) {
      if (foreignKey.target !== parent) continue;
      const { source: model } = foreignKey;
      const ordering = leavesGaps ? plan.runtime.resources.get(model)?.ordering : undefined;
      const found: WireRow[] = [];
      for (const before of await children.locker().run(transaction.client, rows)) {
        const name = `${model.name}${identity(pick(model, before, model.primaryKey))}`;
        if (seen.has(name)) continue;
        const after = deletes(foreignKey) ? undefined : unlinked(foreignKey, before);
        rowChanges.push({ model, before, after });
        if (after) continue;
        seen.add(name);
        found.push(before);
        if (ordering)
          lists.set(listKey(model, ordering, before), { model, ordering, list: before });
      }
      if (found.length > 0) doomed.push({ model, rows: found });
    }
  }
  return lists;
}

const unlinked = ({ source, sourceFields, onDelete }: Relation, row: WireRow): WireRow =>
  source.fields.map((field, index) => {
    if (!sourceFields.includes(field)) return row[index] ?? null;
    return onDelete === "SetDefault" ? clientDefault(field, new Date()) : null;
  });
