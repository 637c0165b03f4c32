/** Makes middleware of users' steps and hooks. */
import { isErrorClass } from "../../errors/action-error.js";
import { InvalidInput, RolledBack } from "../../errors/built-in.js";
import { DefinitionError, within } from "../../errors/definition-error.js";
import { dig } from "../../errors/log.js";
import { type Failure, failure, type Result, returnedFailure } from "../../errors/result.js";
import { isExpression } from "../../expression/expression.js";
import { plainError, raiseOf } from "../../expression/functions.js";
import type { StepDefinition } from "../../resource/definition.js";
import type { Call } from "../call.js";
import { changesetInTransaction, changesetOf, valueOf } from "../changeset.js";
import { typedFailure } from "../constraint-errors.js";
import type { PlanStep } from "../plan.js";
import { failureOfIssues } from "./cast.js";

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

function isSkipped(call: Call, step: StepDefinition): boolean {
  const { fields, evenIfMissing, onlyIfValid, common, phase } = step;
  if (onlyIfValid && call.issues.length > 0) return true;
  const { inputTypes } = call.plan;
  return fields.some(
    (name) =>
      call.issues.some(({ path }) => path[1] === name) ||
      // The caller of an action that does not take the field could not mend it.
      (common && phase === "validate" && !(name in inputTypes || name in call.changes)) ||
      (!evenIfMissing && (valueOf(call, name) ?? null) === null),
  );
}

/** The failure that users' code has returned, in any of the forms that could be meant as one. */
export function failureIn(call: Call, value: unknown): Failure | undefined {
  const { name } = call.plan;
  if (isExpression(value)) return within(name, () => failure(plainError(raiseOf(value))));
  if (isErrorClass(value)) {
    throw new DefinitionError(
      `${name}: expected an error, got its class. Say new ${value.name}().`,
    );
  }
  if (!Array.isArray(value)) return returnedFailure(value);
  const failures = value.flatMap((item: unknown) => returnedFailure(item) ?? []);
  return failures.find(({ error }) => !(error instanceof RolledBack)) ?? failures[0];
}

/** An InvalidInput from a step joins the other issues; any other error ends the call. */
async function runStep(call: Call, step: StepDefinition, changeset: object) {
  let failed: Failure | undefined;
  try {
    failed = failureIn(call, await invoke(step.run, changeset));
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
    return failed ?? failureOfIssues(call) ?? result;
  },
});

export const aroundHook = (step: StepDefinition): PlanStep => ({
  name: nameOf(step),
  async run(call, next) {
    const changeset = changesetFor(call, step);
    if (!applies(step, changeset)) return next();
    const { plan } = call;
    const inTransaction = step.phase === "aroundAction";
    let inner: Promise<Result> | undefined;
    const proceed = () => {
      if (inner && inTransaction) {
        throw new DefinitionError(`${plan.name}: aroundAction may call next() only once.`);
      }
      inner = next().catch((error: unknown) => typedFailure(plan, error, "nowhere"));
      // If the code does not wait for it, the lines below do.
      inner.catch(() => undefined);
      return inner;
    };
    let returned: unknown;
    try {
      returned = await invoke(step.run, changeset, proceed);
    } finally {
      await inner?.catch(() => undefined);
    }
    const result = failureIn(call, returned) ?? returned;
    if (!isResult(result)) {
      throw new DefinitionError(
        `${plan.name}: ${step.phase} must return a result, as next() does.`,
      );
    }
    if (!result.ok) return result;
    const actual = await (inTransaction ? inner : inner?.catch(() => undefined));
    // What failed in the transaction may be half done, so it cannot be made a success.
    if (inTransaction && actual?.ok === false) return actual;
    const invalid = inTransaction && failureOfIssues(call);
    if (invalid) return invalid;
    if (plan.action.kind !== "upsert" || result.outcome) return result;
    return { ...result, outcome: actual?.ok ? actual.outcome : "unchanged" };
  },
});

const isResult = (value: unknown): value is Result => typeof dig(value, "ok") === "boolean";

export const useSuppliedResult: PlanStep = {
  name: "stop if a hook has set the result",
  run: (call, next) => call.current.supplied ?? next(),
};
