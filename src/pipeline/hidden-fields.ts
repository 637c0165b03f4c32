import type { Success } from "../errors/result.js";
import { named } from "../expression/build.js";
import { isObject } from "../model/cast.js";
import { toWireRow, type WireRow } from "../model/wire.js";
import { evaluator } from "../postgres/evaluate.js";
import type { ResourceDefinition } from "../resource/definition.js";
import { isFieldReadable } from "../resource/visibility.js";
import type { Call } from "./call.js";

const evaluators = new WeakMap<ResourceDefinition, ReturnType<typeof evaluator>>();

/** Nulls the fields of an action's record that the caller may not read. */
export async function hideFields(call: Call, result: Success): Promise<Success> {
  const { resource, runtime } = call.plan;
  const { model, fieldRules } = resource;
  if (!isObject(result.data)) return result;
  const rules = [...fieldRules];
  const evaluate =
    evaluators.get(resource) ??
    evaluator(
      model,
      rules.map(([field]) => isFieldReadable(resource, field, named(model))),
    );
  evaluators.set(resource, evaluate);

  const source = { caller: call.caller, args: {}, rows: [toWireRow(model.fields, result.data)] };
  const [verdicts] = rules.some(([, rule]) => rule.where)
    ? await runtime
        .read(call.joined?.client, (client) => evaluate(client, source))
        .catch((error: unknown): WireRow[] => {
          // A joined transaction is spoilt by the failure, so its owner must hear of it.
          if (call.joined) throw error;
          // The write has committed, so the failure hides the fields rather than the success.
          return [];
        })
    : [rules.map(([, rule]) => String(rule.allows(call.caller)))];
  const hidden = rules.filter((_, index) => verdicts?.[index] !== "true");
  const nulls = Object.fromEntries(hidden.map(([{ name }]) => [name, null]));
  return { ...result, data: { ...result.data, ...nulls } };
}
