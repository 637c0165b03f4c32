/** Makes middleware of users' steps and hooks. */
import { InvalidInput } from "../../errors/built-in.js";
import { dig } from "../../errors/log.js";
import { type Failure, failure, type Result, returnedFailure } from "../../errors/result.js";
import type { StepDefinition } from "../../resource/definition.js";
import type { Call } from "../call.js";
import { changesetInTransaction, changesetOf, valueOf } from "../changeset.js";
import { typedFailure } from "../constraint-errors.js";
import type { PlanStep } from "../plan.js";

/** The builder's types have matched the code to its phase, and so to these arguments. */
export const invoke = (code: (...args: never[]) => unknown, ...args: unknown[]): unknown =>
  Reflect.apply(code, undefined, args);

export const applies = (step: StepDefinition, changeset: object) =>
  !step.when || Boolean(invoke(step.when, changeset));

const nameOf = ({ phase, name }: StepDefinition) => (name ? `${phase}: ${name}` : phase);

const IN_TRANSACTION = ["check", "aroundAction", "beforeAction", "afterAction"];

const changesetFor = (call: Call, step: StepDefinition) =>
  IN_TRANSACTION.includes(step.phase)
    ? changesetInTransaction(call, step)
    : changesetOf(call, step);

function isSkipped(call: Call, { fields, evenIfMissing, onlyIfValid }: StepDefinition): boolean {
  if (onlyIfValid && call.issues.length > 0) return true;
  return fields.some(
    (name) =>
      call.issues.some(({ path }) => path[1] === name) ||
      (!evenIfMissing && (valueOf(call, name) ?? null) === null),
  );
}

/** An InvalidInput from a step joins the other issues; any other error ends the call. */
async function runStep(call: Call, step: StepDefinition, changeset: object) {
  let failed: Failure | undefined;
  try {
    failed = returnedFailure(await invoke(step.run, changeset));
  } catch (error) {
    if (!(error instanceof InvalidInput)) throw error;
    failed = failure(error);
  }
  if (!(failed?.error instanceof InvalidInput)) return failed;
  call.issues.push(...failed.error.issues);
  return undefined;
}

export const beforeHook = (step: StepDefinition): PlanStep => ({
  name: nameOf(step),
  async run(call, next) {
    if (isSkipped(call, step)) return next();
    const changeset = changesetFor(call, step);
    const failed = applies(step, changeset) ? await runStep(call, step, changeset) : undefined;
    return failed ?? next();
  },
});

export const afterHook = (step: StepDefinition): PlanStep => ({
  name: nameOf(step),
  async run(call, next) {
    const result = await next();
    if (!result.ok) return result;
    const written = { record: result.data, outcome: result.outcome };
    const changeset = Object.assign(changesetFor(call, step), written);
    const failed = applies(step, changeset) ? await runStep(call, step, changeset) : undefined;
    const { issues } = call;
    return failed ?? (issues.length > 0 ? failure(new InvalidInput({ issues })) : result);
  },
});

export const aroundHook = (step: StepDefinition): PlanStep => ({
  name: nameOf(step),
  async run(call, next) {
    const changeset = changesetFor(call, step);
    if (!applies(step, changeset)) return next();
    let inner: Promise<Result> | undefined;
    const proceed = () =>
      (inner = next().catch((error: unknown) => typedFailure(call.plan, error, "nowhere")));
    const returned = await invoke(step.run, changeset, proceed);
    const result = returnedFailure(returned) ?? returned;
    if (!isResult(result)) {
      throw new TypeError(`${call.plan.name}: ${step.phase} must return a result, as next() does.`);
    }
    if (step.phase !== "aroundAction" || !result.ok) return result;
    // What failed in the transaction may be half done, so it cannot be made a success.
    const actual = await inner;
    return actual?.ok === false ? actual : result;
  },
});

const isResult = (value: unknown): value is Result => typeof dig(value, "ok") === "boolean";

export const useSuppliedResult: PlanStep = {
  name: "stop if a hook has set the result",
  run: (call, next) => call.current.supplied ?? next(),
};
