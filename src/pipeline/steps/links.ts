import { InvalidReference } from "../../errors/built-in.js";
import { failure } from "../../errors/result.js";
import { constant, named } from "../../expression/build.js";
import { pick, toWire } from "../../model/wire.js";
import { writeLinks } from "../../postgres/links.js";
import { lockMatching } from "../../postgres/matching.js";
import { isReadable } from "../../resource/visibility.js";
import type { PlanStep } from "../plan.js";

/** Connects and disconnects the rows of implicit many-to-many relations. */
export const writeLinkLists: PlanStep = {
  name: "connect and disconnect",
  async run(call, next) {
    const result = await next();
    const { runtime, resource, action } = call.plan;
    const { transaction, written } = call.current;
    if (!result.ok || !written) return result;

    for (const { input, relation, link } of action.links) {
      const { target: model, targetFields: fields, joinTable } = relation;
      const [ids, type] = [call.links?.[input], fields[0]?.type];
      if (!Array.isArray(ids) || ids.length === 0 || !type || !joinTable) continue;
      const targets = [...new Set(ids.map((id) => toWire(id, type)))].map((wire) => [wire]);
      const owner = runtime.resources.get(model);
      const found = await lockMatching(transaction.client, call, {
        model,
        visible: owner ? isReadable(owner, named(model)) : constant(true),
        among: { fields, values: targets },
        lock: { strength: "keyShare" },
      });
      if (found.length < targets.length) return failure(new InvalidReference({ fields: [input] }));
      const source = pick(resource.model, written.row, relation.sourceFields);
      await writeLinks(transaction.client, relation, joinTable, { link, source, targets });
    }
    return result;
  },
};
