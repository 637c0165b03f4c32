/** The union that a mutation answers with: its success, and each error that it can give. */
import "@pothos/plugin-errors";
import type { ActionError, AnyErrorClass } from "../errors/action-error.js";
import type { Result, Success } from "../errors/result.js";
import type { Api } from "./api.js";
import type { Claim } from "./registry.js";
import { outputsOf } from "./values.js";

const interfaceType = ({ registry }: Api) =>
  registry.interface(
    { name: "ActionError", by: "the interface of errors", description: "An expected failure." },
    {
      code: { type: "String", description: "The error's name in capitals, as in NOT_FOUND." },
      message: { type: "String" },
    },
  );

function errorType(api: Api, errorClass: AnyErrorClass): string {
  const { name, description, fields } = errorClass;
  const fix = "give defineError() another name, or share one error";
  const claim = { name, by: `an error named ${name}`, identity: errorClass, fix, description };
  return api.registry.error(claim, errorClass, interfaceType(api), () =>
    outputsOf(api.registry, fields),
  );
}

export const outcomeType = ({ registry }: Api) =>
  registry.enum(
    { name: "UpsertOutcome", by: "the outcome of upserts", description: "What an upsert did." },
    {
      CREATED: { value: "created" },
      UPDATED: { value: "updated" },
      UNCHANGED: { value: "unchanged" },
    },
  );

/** An error's fields in a plain object, since graphql takes an Error for a failed resolver. */
type ErrorValue = Pick<ActionError, "name" | "code" | "message">;

export interface ResultUnion {
  readonly type: string;
  /** What the resolver returns for a result. */
  readonly valueOf: (result: Result) => Success | ErrorValue;
}

/**
 * Its members are given by name rather than by class. The errors plugin then wraps no resolver and
 * proxies no error, and a user's builder need not have it switched on.
 */
export function resultUnion(
  api: Api,
  claim: Claim,
  success: string,
  errors: Iterable<AnyErrorClass>,
): ResultUnion {
  const classes = new Set<unknown>(errors);
  const members = new Map([...errors].map((each) => [each.name, errorType(api, each)]));
  const type = api.registry.type(claim, (name) =>
    api.registry.builder.errorUnion(name, {
      types: [success, ...[...members.values()].sort()],
      omitDefaultTypes: true,
      // No error may have a field called "name", and no success has one.
      resolveType: (value: Partial<ErrorValue>) =>
        value.name === undefined ? success : members.get(value.name),
    }),
  );
  return {
    type,
    valueOf(result) {
      if (result.ok) return result;
      const { error } = result;
      if (classes.has(error.constructor)) return Object.assign({ message: error.message }, error);
      throw new Error(`${error.name} is not in ${type}; declare it with .errors().`);
    },
  };
}
