/** A job's payload as it is stored: an object of the fields that were given, in `encode`'s form. */
import { castFields, isObject } from "../../model/cast.js";
import type { Values } from "../../model/model.js";
import type { JobDefinition } from "../../resource/job.js";
import { decode, encode } from "../stored-value.js";

export function encodePayload({ name, payload: types }: JobDefinition, given: unknown): Values {
  const { values, problems } = castFields(isObject(given) ? given : {}, types);
  if (problems[0]) throw new TypeError(`The payload of ${name}: ${problems[0].toString()}.`);
  const present = Object.entries(types).filter(([field]) => field in values);
  return Object.fromEntries(present.map(([field, type]) => [field, encode(values[field], type)]));
}

/** The job may have been enqueued by a release that had fewer fields, or more. */
export function decodePayload({ name, payload: types }: JobDefinition, stored: unknown): Values {
  const payload: Values = {};
  for (const [field, type] of Object.entries(types)) {
    if (isObject(stored) && field in stored) payload[field] = decode(stored[field], type);
    else if (type.default !== undefined) payload[field] = type.default;
    else if (!type.nullable) {
      throw new TypeError(`A stored ${name} job has no "${field}". Give the field a default.`);
    }
  }
  return payload;
}
