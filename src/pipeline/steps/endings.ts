import { DefinitionError } from "../../errors/definition-error.js";
import { describeError } from "../../errors/log.js";
import { failure, returnedFailure } from "../../errors/result.js";
import { whyUncommitted } from "../../postgres/database.js";
import { Transaction } from "../../postgres/transaction.js";
import type { Ended } from "../../resource/hooks.js";
import type { Call } from "../call.js";
import { changesetOf } from "../changeset.js";
import type { PlanStep } from "../plan.js";
import { stepsAt } from "../planning/subject.js";
import { applies, invoke } from "./hooks.js";

type Outcome = Ended<unknown>["result"];

/** Runs afterTransaction and afterCommit hooks once, when the outermost transaction has ended. */
export const afterEnd: PlanStep = {
  name: "afterTransaction and afterCommit",
  async run(call, next) {
    const end = scheduler(call);
    const result = await next().catch(async (error: unknown) => {
      await end({ ok: false, error });
      throw error;
    });
    await end(result);
    return result;
  },
};

function scheduler(call: Call): (result: Outcome) => unknown {
  const { joined, plan } = call;
  if (!joined) return (result) => runHooks(call, result);
  const outer = Transaction.of(joined.client);
  const { afterCommit } = joined;
  if (outer?.root.observed) {
    const final = (result: Outcome, committed: boolean) =>
      committed || !result.ok ? result : failure(whyUncommitted(outer));
    return (result) => outer.endings.push((committed) => runHooks(call, final(result, committed)));
  }
  if (!outer && afterCommit) return (result) => afterCommit(() => runHooks(call, result));
  throw new DefinitionError(
    `${plan.name} has hooks that wait for a commit, which Sluice cannot see in your transaction. ` +
      "Pass afterCommit beside tx, or use app.$transaction().",
  );
}

async function runHooks(call: Call, result: Outcome): Promise<void> {
  const { action, name, runtime } = call.plan;
  if (call.idempotency?.replayed) return;
  const written = result.ok ? { record: result.data, outcome: result.outcome } : {};
  const changeset = Object.assign(changesetOf(call), written, { result });
  const committed = result.ok && !call.dryRun ? stepsAt(action, "afterCommit") : [];
  for (const step of [...stepsAt(action, "afterTransaction"), ...committed]) {
    try {
      const failed = applies(step, changeset) && returnedFailure(await invoke(step.run, changeset));
      if (failed) throw failed.error;
    } catch (error) {
      // The transaction is over, and the caller must hear how it really ended.
      runtime.logger.error({ action: name, error: describeError(error) }, `${step.phase} failed`);
    }
  }
}
