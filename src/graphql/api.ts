import type { CallerOptions } from "../resource/calls.js";
import { callerOf } from "../pipeline/caller.js";
import type { Subscription } from "../pipeline/effects/subscription.js";
import { ReadScope } from "../pipeline/reads/scope.js";
import type { Runtime } from "../pipeline/runtime.js";
import type { Registry } from "./registry.js";

/** How to learn of a request from its GraphQL context. */
export interface ContextReaders {
  readonly actor: (context: object) => unknown;
  readonly maxRows: (context: object) => number;
}

/** One app in one builder: what the code that adds its types and fields shares. */
export class Api {
  /** Those that are open through its fields. */
  readonly subscriptions = new Set<Subscription>();
  readonly #scopes = new WeakMap<object, ReadScope>();

  constructor(
    readonly runtime: Runtime,
    readonly registry: Registry,
    private readonly readers: ContextReaders,
  ) {}

  callerOptions(context: object | undefined): CallerOptions {
    return { actor: context && this.readers.actor(context) };
  }

  /** The reads of the context's request. */
  scope(context: object | undefined): ReadScope {
    return (context && this.#scopes.get(context)) ?? this.freshScope(context);
  }

  /** Starts the context's allowance of rows again: a subscription does so for each event. */
  freshScope(context: object | undefined): ReadScope {
    const maxRows = this.readers.maxRows(context ?? {});
    const scope = new ReadScope(this.runtime, callerOf(this.callerOptions(context)), { maxRows });
    if (context) this.#scopes.set(context, scope);
    return scope;
  }
}
