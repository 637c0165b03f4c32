import type { Context } from "./context.js";
import type { ResourceDefinition } from "./definition.js";

/** The options of a resource that concern reading it. */
export interface ReadOptions<C extends Context, Reads> {
  readonly reads?: (r: C) => Reads;
}

export interface UntypedReadOptions {
  readonly reads?: unknown;
}

export type ReadDefinitions = UntypedReadOptions;

export function defineReads(
  _resource: Omit<ResourceDefinition, "actions" | "reads">,
  options: UntypedReadOptions,
): ReadDefinitions {
  return options;
}
