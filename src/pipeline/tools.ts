import type { Caller } from "../expression/node.js";
import type { AnyResource } from "../resource/calls.js";
import type { Attempt } from "./call.js";
import type { Runtime } from "./runtime.js";
import { type Update, updateMany } from "./update-many.js";

/** What `TransactionTools` describes. */
export function transactionTools(runtime: Runtime, caller: Caller, attempt: Attempt) {
  const { transaction } = attempt;
  transaction.exposed = true;
  return {
    tx: transaction.client,
    call: ({ definition }: AnyResource) =>
      runtime.actionsOf(definition, { ...caller, tx: transaction.client }),
    updateMany: ({ definition }: AnyResource, update: Update) =>
      updateMany({ runtime, caller, attempt }, runtime.resourceOf(definition), update),
  };
}
