import { InvalidInput, relocate, RolledBack, TooManyRows } from "../errors/built-in.js";
import { DefinitionError } from "../errors/definition-error.js";
import { failure, type Result, thrownFailure } from "../errors/result.js";
import { isObject } from "../model/cast.js";
import type { Values } from "../model/model.js";
import type { Plan } from "../pipeline/plan.js";
import { filterCondition } from "../pipeline/reads/filter.js";
import { runWhere } from "../pipeline/run-where.js";
import { runMany, runOne } from "../pipeline/run.js";
import type { Api } from "./api.js";
import { overLimit } from "./failures.js";
import type { Fields, FieldSpec, Inputs } from "./fields.js";
import { filterType } from "./filters.js";
import { objectType } from "./objects.js";
import { type Claim, upperFirst } from "./registry.js";
import { outcomeType, resultUnion } from "./results.js";
import { inputsOf, outputOf } from "./values.js";

type Form = keyof Plan["names"];

const isEmpty = (object: object) => Object.keys(object).length === 0;

/** The claim for a mutation's name, or with a suffix for that of one of its types. */
function claimOf(plan: Plan, form: Form, suffix?: "Input" | "Success" | "Result"): Claim {
  const mutation = plan.names[form] ?? plan.names.mutation;
  const [place, variant] = [plan.name, form === "mutation" ? "" : `${form} `];
  return {
    name: suffix ? upperFirst(mutation) + suffix : mutation,
    by: `the ${variant}${suffix?.toLowerCase() ?? "mutation"} of ${place}`,
    fix: `call ${form === "mutation" ? ".named()" : `.${form}({ mutation })`} on ${place}`,
  };
}

const inputType = ({ registry }: Api, plan: Plan) =>
  registry.input(claimOf(plan, "mutation", "Input"), () => inputsOf(registry, plan.inputTypes));

const inputArgument = (api: Api, plan: Plan): Inputs =>
  isEmpty(plan.inputTypes) ? {} : { input: { type: inputType(api, plan) } };

function dryRunArgument({ action }: Plan): Inputs {
  const description = "Gives the real answer, and then undoes the write.";
  return action.dryRun ? { dryRun: { type: "Boolean", nullable: true, description } } : {};
}

function idempotencyArgument({ action }: Plan): Inputs {
  const description =
    "A repeat with the same key gets the first success again, and writes nothing.";
  return action.idempotent
    ? { idempotencyKey: { type: "String", nullable: true, description } }
    : {};
}

const optionsOf = (api: Api, { action }: Plan, args: Values, context: object) => {
  const options = api.callerOptions(context);
  return action.dryRun && args.dryRun === true ? { ...options, dryRun: true } : options;
};

const successType = (api: Api, plan: Plan) =>
  api.registry.object(claimOf(plan, "mutation", "Success"), (): Fields<Values> => {
    const { kind, returns } = plan.action;
    if (returns) return { data: outputOf(api.registry, "data", returns) };
    if (kind === "generic") return { ok: { type: "Boolean", description: "Always true." } };
    const data = { type: objectType(api, plan.resource) };
    return kind === "upsert" ? { data, outcome: { type: outcomeType(api) } } : { data };
  });

function single(api: Api, plan: Plan): FieldSpec {
  const claim = claimOf(plan, "mutation", "Result");
  const { type, valueOf } = resultUnion(api, claim, successType(api, plan), plan.errors);
  return {
    type,
    args: {
      ...inputsOf(api.registry, plan.keyTypes),
      ...inputArgument(api, plan),
      ...idempotencyArgument(plan),
      ...dryRunArgument(plan),
    },
    resolve(_, args, context) {
      const params = plan.action.dryRun ? { ...args, dryRun: undefined } : args;
      return runOne(plan, params, optionsOf(api, plan, args, context)).then(valueOf);
    },
  };
}

/** The names of the arguments that a single call has beside its input. */
const besideInput = (plan: Plan) => Object.keys({ ...plan.keyTypes, ...idempotencyArgument(plan) });

/** An item is the action's input, with a single call's other arguments among its fields. */
function itemType(api: Api, plan: Plan): string {
  const { keyTypes, inputTypes } = plan;
  const twice = besideInput(plan).find((name) => name in inputTypes);
  if (twice !== undefined || (isEmpty(keyTypes) && isEmpty(inputTypes))) {
    const reason = twice ? `"${twice}" would be both its key and an input` : "it has no input";
    throw new DefinitionError(`${plan.name}: it cannot be a bulk mutation, as ${reason}.`);
  }
  if (besideInput(plan).length === 0) return inputType(api, plan);
  return api.registry.input(claimOf(plan, "bulk", "Input"), () => ({
    ...inputsOf(api.registry, { ...keyTypes, ...inputTypes }),
    ...idempotencyArgument(plan),
  }));
}

function bulk(api: Api, plan: Plan): FieldSpec {
  const errors = new Set([...plan.errors, RolledBack]);
  const claim = claimOf(plan, "bulk", "Result");
  const { type, valueOf } = resultUnion(api, claim, successType(api, plan), errors);
  const keyNames = besideInput(plan);

  function paramsOf(item: Values): Values {
    if (keyNames.length === 0) return { input: item };
    const input: Values = {};
    const params: Values = { input };
    for (const name in item) (keyNames.includes(name) ? params : input)[name] = item[name];
    return params;
  }

  function answer(result: Result, index: number) {
    if (result.ok) return result;
    const move = (path: string[]) => [
      "inputs",
      String(index),
      ...path.slice(path[0] === "input" ? 1 : 0),
    ];
    return valueOf(failure(relocate(result.error, move)));
  }

  const description = "Whether one failure undoes all. The other items then answer RolledBack.";
  return {
    type,
    list: true,
    args: {
      inputs: { type: itemType(api, plan), list: true },
      atomic: { type: "Boolean", defaultValue: true, description },
      ...dryRunArgument(plan),
    },
    async resolve(_, args, context) {
      const items = Array.isArray(args.inputs) ? args.inputs.filter(isObject).map(paramsOf) : [];
      const options = { ...optionsOf(api, plan, args, context), atomic: args.atomic === true };
      try {
        return (await runMany(plan, items, options)).map(answer);
      } catch (error) {
        if (!(error instanceof TooManyRows)) throw error;
        throw overLimit(`The call has ${items.length} items`, "maxBulkItems", error.limit);
      }
    },
  };
}

function byFilter(api: Api, plan: Plan): FieldSpec {
  const { resource } = plan;
  if (resource.reads.filters.length === 0) {
    const fix = `give ${resource.name} a list: { filter: [...] }`;
    throw new DefinitionError(`${plan.name}: byFilter() needs declared filters; ${fix}.`);
  }
  const success = api.registry.object(claimOf(plan, "byFilter", "Success"), () => ({
    data: { type: objectType(api, resource), list: true },
  }));
  const errors = new Set([...plan.errors, InvalidInput, TooManyRows]);
  const { type, valueOf } = resultUnion(api, claimOf(plan, "byFilter", "Result"), success, errors);

  async function run(args: Values, context: object) {
    const filter = filterCondition(api.runtime.resources, resource, args.filter);
    const params = { filter, maxRows: Number(args.maxRows), input: args.input };
    return runWhere(plan, params, optionsOf(api, plan, args, context));
  }

  return {
    type,
    args: {
      filter: { type: filterType(api, resource) },
      maxRows: { type: "Int", description: "If more rows match, nothing is written." },
      ...inputArgument(api, plan),
      ...dryRunArgument(plan),
    },
    resolve: (_, args, context) => run(args, context).catch(thrownFailure).then(valueOf),
  };
}

const forms = { mutation: single, bulk, byFilter };

/** Adds those of an action's mutations whose names are `wanted`. */
export function addMutations(api: Api, plan: Plan, wanted: (name: string) => boolean): void {
  for (const form of ["mutation", "bulk", "byFilter"] as const) {
    const name = plan.names[form];
    if (name === undefined || !wanted(name)) continue;
    const field = { ...forms[form](api, plan), description: plan.action.description };
    api.registry.rootField("Mutation", claimOf(plan, form), field);
  }
}
