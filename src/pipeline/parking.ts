import type { Result } from "../errors/result.js";
import type { Call } from "./call.js";
import { runChain } from "./chain.js";
import type { Next } from "./plan.js";

/** A call that has come as far as its transaction, and waits there for a shared one. */
export interface Parked {
  readonly call: Call;
  /** The part of its chain that belongs in the transaction. It may be run again. */
  readonly body: Next;
  /** Gives the call its result, or has it fail, and waits for the rest of its chain. */
  resume(result: Result | Promise<never>): Promise<Result>;
}

/** Runs a call up to its transaction. One that ends before that gives its result instead. */
export function park(call: Call): Promise<Parked | Result> {
  return new Promise((resolve, reject) => {
    call.handOver = (body) =>
      new Promise((release) => {
        call.handOver = undefined;
        const resume: Parked["resume"] = (result) => {
          release(result);
          return ended;
        };
        resolve({ call, body, resume });
      });
    const ended = runChain(call);
    ended.then(resolve, reject);
  });
}

export const isParked = (entry: Parked | Result): entry is Parked => "body" in entry;

/** Lets calls unwind after an unexpected error, so that their afterTransaction hooks run. */
export async function abandon(calls: readonly Parked[], error: unknown): Promise<never> {
  const failed = Promise.resolve().then(() => {
    throw error;
  });
  await Promise.allSettled([failed, ...calls.map((parked) => parked.resume(failed))]);
  throw error;
}
