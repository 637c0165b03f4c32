import { DefinitionError } from "../errors/definition-error.js";
import type { Caller } from "../expression/node.js";
import type { AnyResource } from "../resource/calls.js";
import type { Job } from "../resource/job.js";
import type { Attempt } from "./call.js";
import type { Runtime } from "./runtime.js";
import { type Update, updateMany } from "./update-many.js";

/** What `TransactionTools` describes. */
export function transactionTools(runtime: Runtime, caller: Caller, attempt: Attempt) {
  const { transaction } = attempt;
  transaction.exposed = true;
  const outbox = runtime.outboxes.of(transaction);
  // From now on, other actions may write in between this one's changes.
  outbox?.follow(attempt.rowChanges);
  return {
    tx: transaction.client,
    call: ({ definition }: AnyResource) =>
      runtime.actionsOf(definition, { ...caller, tx: transaction.client }),
    updateMany: ({ definition }: AnyResource, update: Update) =>
      updateMany({ runtime, caller, attempt }, runtime.resourceOf(definition), update),
    enqueue({ definition }: Job, payload: unknown, { runAt }: { runAt?: Date } = {}) {
      const spec = runtime.jobs.specFor(definition, payload, runAt);
      if (!outbox?.open) {
        throw new DefinitionError(`${definition.name} was enqueued after its action had ended.`);
      }
      outbox.add(spec);
    },
  };
}
