import { DefinitionError } from "../errors/definition-error.js";
import { castFields, isObject } from "../model/cast.js";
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
    const actor = context && this.readers.actor(context);
    if (actor !== undefined && actor !== null) this.#verify(actor);
    return { actor };
  }

  /** An actor is made of a token's claims, past the type checker. Policies must not guess at it. */
  #verify(actor: unknown): void {
    const [{ actorTypes } = { actorTypes: {} }] = this.runtime.resources.values();
    const problem = isObject(actor) ? castFields(actor, actorTypes).problems[0] : "not an object";
    if (problem === undefined) return;
    throw new DefinitionError(
      `The actor does not fit its declaration in defineSluice: ${problem.toString()}. ` +
        "Have your actor function check it, and return null for nobody.",
    );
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
