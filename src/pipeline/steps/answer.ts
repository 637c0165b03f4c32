import { ConstraintViolation, RolledBack } from "../../errors/built-in.js";
import { DefinitionError } from "../../errors/definition-error.js";
import { type Failure, failure, type Result, thrownFailure } from "../../errors/result.js";
import type { Call } from "../call.js";
import { hideFields } from "../hidden-fields.js";
import type { Plan, PlanStep } from "../plan.js";

/** Keeps a failure within the action's union, and a record within what the caller may read. */
export const answer: PlanStep = {
  name: "answer",
  run: (call, next) =>
    next().then(
      (result) => finish(call, result),
      (error: unknown) => finish(call, thrownFailure(error)),
    ),
};

function finish(call: Call, result: Result) {
  const { plan } = call;
  if (!result.ok) return declared(plan, result);
  const guarded = plan.resource.fieldRules.size > 0 && plan.action.kind !== "generic";
  return guarded ? hideFields(call, result) : result;
}

function declared({ name, errors, runtime }: Plan, result: Failure): Failure {
  const { error } = result;
  for (const Class of errors) if (error instanceof Class) return result;
  // An item of a batch, whose union has it.
  if (error instanceof RolledBack) return result;
  // Start-up cannot see which invariants a hook's updateMany() or call() will meet.
  if (runtime.invariants.some(({ broken }) => error instanceof broken.raise.error)) {
    return failure(new ConstraintViolation({ fields: [] }));
  }
  throw new DefinitionError(
    `${name} failed with ${error.name}, which is not in its union. Add .errors(${error.name}).`,
  );
}
