import { Forbidden } from "../../errors/built-in.js";
import { failure } from "../../errors/result.js";
import type { Caller } from "../../expression/node.js";
import { tenantOf } from "../../resource/visibility.js";
import type { PlanStep, Subject } from "../plan.js";
import { rulesOf } from "../planning/refusals.js";

/** The part of the policy that needs no row. An upsert must pass as a create and as an update. */
export function isAuthorized({ resource, action }: Subject, caller: Caller): boolean {
  const { tenancy, rules } = resource;
  if (tenancy && tenantOf(tenancy, caller) === null) return false;
  const { stored, inserted } = rulesOf(resource, action);
  if (inserted && !(inserted.allows(caller) && rules.read.allows(caller))) return false;
  return stored?.allows(caller) ?? true;
}

export const authorize: PlanStep = {
  name: "authorize",
  run: ({ plan, caller }, next) => (isAuthorized(plan, caller) ? next() : failure(new Forbidden())),
};
