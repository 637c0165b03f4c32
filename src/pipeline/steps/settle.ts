/** What follows once everything in an action has been written. */
import { type Failure, failure } from "../../errors/result.js";
import type { Attempt } from "../call.js";
import { brokenInvariant } from "../invariants.js";
import type { PlanStep } from "../plan.js";
import type { Runtime } from "../runtime.js";

export async function settle(runtime: Runtime, attempt: Attempt): Promise<Failure | undefined> {
  const { transaction, rowChanges } = attempt;
  runtime.outboxes.of(transaction)?.follow(rowChanges);
  await transaction.idle();
  const error = await brokenInvariant(runtime, transaction, rowChanges);
  return error && failure(error);
}

export const settleChanges: PlanStep = {
  name: "check invariants",
  async run(call, next) {
    const result = await next();
    return (result.ok ? await settle(call.plan.runtime, call.current) : undefined) ?? result;
  },
};

export const checkAsWritten: PlanStep = {
  name: "check the row as written",
  async run(call, next) {
    const result = await next();
    const { transaction, written } = call.current;
    const check = call.plan.statements?.lateChecks[Number(written?.before !== undefined)];
    if (!result.ok || !written || !check) return result;
    const { caller, args } = call;
    const error = await check.run(transaction.client, { caller, args, rows: [written.row] });
    return error ? failure(error) : result;
  },
};
