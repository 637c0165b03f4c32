import { type Result, thrownFailure } from "../errors/result.js";
import type { Call } from "./call.js";
import { traced } from "./tracing.js";

/** Sends a call down its plan's middleware. */
export const runChain = (call: Call): Promise<Result> => runFrom(call, 0).catch(thrownFailure);

function runFrom(call: Call, index: number): Promise<Result> {
  const step = call.plan.steps[index];
  if (!step) return Promise.reject(new Error(`The last step of ${call.plan.name} went on.`));
  const next = () => runFrom(call, index + 1);
  if (call.traced) return traced(step.name, async () => step.run(call, next));
  // Not an async function, so that a step that only passes the call on adds no promise.
  try {
    return Promise.resolve(step.run(call, next));
  } catch (error) {
    // eslint-disable-next-line @typescript-eslint/prefer-promise-reject-errors
    return Promise.reject(error);
  }
}
