import { InvalidInput, relocate, RolledBack } from "../../errors/built-in.js";
import { dig } from "../../errors/log.js";
import { type Failure, failure, type Result, thrownFailure } from "../../errors/result.js";
import { isObject } from "../../model/cast.js";
import { linkedFields, type Values } from "../../model/model.js";
import { Attempt, Call } from "../call.js";
import { abandon, isParked, park } from "../parking.js";
import type { Plan, PlanStep } from "../plan.js";
import { parentKey } from "../planning/refusals.js";
import { verifyIsolation } from "./transaction.js";

/** A child is given as one object, so its key and its input both lie directly under its index. */
const movedTo = (path: readonly string[], { error }: Failure) =>
  failure(relocate(error, (own) => [...path, ...(own[0] === "input" ? own.slice(1) : own)]));

function paramsOf({ keyTypes }: Plan, item: unknown): Values {
  if (!isObject(item)) return { input: item ?? [] };
  const entries = Object.entries(item);
  return {
    ...Object.fromEntries(entries.filter(([name]) => Object.hasOwn(keyTypes, name))),
    input: Object.fromEntries(entries.filter(([name]) => !Object.hasOwn(keyTypes, name))),
  };
}

/** Takes each child as far as its transaction, so that all issues are answered together. */
export const prepareChildren: PlanStep = {
  name: "validate nested children",
  async run(call, next) {
    const children: NonNullable<Call["children"]> = (call.children = []);
    let result: Result;
    try {
      result = (await parkChildren(call)) ?? (await next().catch(thrownFailure));
    } catch (error) {
      return abandon(
        children.map(({ parked }) => parked),
        error,
      );
    }
    for (const child of children) {
      const stands = child.result && (result.ok || !child.result.ok) && !call.idempotency?.replayed;
      await child.parked.resume((stands ? child.result : undefined) ?? failure(new RolledBack()));
    }
    return result;
  },
};

async function parkChildren(call: Call): Promise<Failure | undefined> {
  const { maxBulkItems } = call.plan.runtime;
  for (const [{ input }, plan] of call.plan.children) {
    const items = dig(call.params, "input", input) ?? [];
    if (!Array.isArray(items) || items.length > maxBulkItems) {
      call.addIssue(["input", input], "invalid", `must be a list of at most ${maxBulkItems} items`);
      continue;
    }
    for (const [index, item] of items.entries()) {
      const path = ["input", input, String(index)];
      const entry = await park(new Call(plan, paramsOf(plan, item), call));
      if (isParked(entry)) call.children?.push({ parked: entry, path });
      else if (!entry.ok) {
        const moved = movedTo(path, entry);
        if (!(moved.error instanceof InvalidInput)) return moved;
        call.issues.push(...moved.error.issues);
      }
    }
  }
  return undefined;
}

/** Any child's failure undoes all, so none needs a savepoint of its own. */
export const writeChildren: PlanStep = {
  name: "write nested children",
  async run(call, next) {
    const result = await next();
    if (!result.ok || !isObject(result.data)) return result;
    const { transaction, rowChanges } = call.current;
    for (const child of call.children ?? []) {
      const { call: own, body } = child.parked;
      verifyIsolation(own.plan, transaction);
      own.begin(new Attempt(transaction, rowChanges));
      link(own, result.data);
      child.result = await body().catch(thrownFailure);
      if (!child.result.ok) return movedTo(child.path, child.result);
    }
    return result;
  },
};

function link({ plan, key, changes }: Call, parent: Values): void {
  if (!plan.parent) return;
  const { relation, link: mode } = plan.parent;
  for (const { source, target } of linkedFields(relation)) {
    key[parentKey(target)] = parent[source.name];
    if (!plan.inherited.includes(target)) continue;
    changes[target.name] = mode === "disconnect" ? null : parent[source.name];
  }
}
