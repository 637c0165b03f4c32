import { InvalidInput } from "../../errors/built-in.js";
import { failure } from "../../errors/result.js";
import { cast, castFields, isObject } from "../../model/cast.js";
import type { Values } from "../../model/model.js";
import { Problem } from "../../model/problem.js";
import type { Call } from "../call.js";
import type { Plan, PlanStep } from "../plan.js";
import { castType, linkType, mustBeGiven } from "../planning/input.js";

export function report(call: Call, prefix: readonly string[], problem: Problem): void {
  for (const { path, code, message } of problem.all()) {
    call.addIssue([...prefix, ...path], code, message);
  }
}

/** Turns the call's parameters into a key, changes and arguments, and notes all that is wrong. */
export const castInput: PlanStep = {
  name: "cast input",
  run(call, next) {
    const { plan, params } = call;
    const key = castFields(params, plan.keyTypes);
    call.key = key.values;
    for (const problem of key.problems) report(call, [], problem);

    const input = params.input ?? {};
    if (isObject(input)) castValues(call, input);
    else call.addIssue(["input"], "invalid_type", "must be an object");
    for (const name in params) {
      if (params[name] === undefined || isParameter(plan, name)) continue;
      call.addIssue([name], "unknown", "is not accepted");
    }
    return next();
  },
};

const isParameter = ({ keyTypes, action }: Plan, name: string) =>
  name === "input" ||
  Object.hasOwn(keyTypes, name) ||
  (name === "idempotencyKey" && action.idempotent !== undefined);

function castValues(call: Call, input: Values): void {
  const { plan } = call;
  for (const field of plan.accepted) {
    const given = input[field.name];
    if (given === undefined && !mustBeGiven(plan, field)) continue;
    // No position means last, however it is said.
    if (given === null && field === plan.resource.ordering?.position && !mustBeGiven(plan, field)) {
      continue;
    }
    const value = cast(given, castType(plan, field));
    if (value instanceof Problem) report(call, ["input", field.name], value);
    else call.changes[field.name] = value;
  }

  const args = castFields(input, plan.action.args);
  call.args = args.values;
  // Steps tell an argument from a field by its key, even if it was left out.
  for (const name in plan.action.args) if (!(name in call.args)) call.args[name] = undefined;
  for (const problem of args.problems) report(call, ["input"], problem);

  for (const link of plan.action.links) {
    const ids = cast(input[link.input], linkType(link));
    if (ids instanceof Problem) report(call, ["input", link.input], ids);
    else (call.links ??= {})[link.input] = ids;
  }
  for (const name in input) {
    if (input[name] === undefined || Object.hasOwn(plan.inputTypes, name)) continue;
    call.addIssue(["input", name], "unknown", "is not accepted");
  }
}

export const failureOfIssues = ({ issues }: Call) =>
  issues.length > 0 ? failure(new InvalidInput({ issues })) : undefined;

export const rejectInvalid: PlanStep = {
  name: "stop if invalid",
  run: (call, next) => failureOfIssues(call) ?? next(),
};
