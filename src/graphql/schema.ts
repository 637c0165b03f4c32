import SchemaBuilder, { type SchemaTypes } from "@pothos/core";
import type { GraphQLSchema } from "graphql";
import { DefinitionError } from "../errors/definition-error.js";
import { dig } from "../errors/log.js";
import { type AppBase, runtimeOf } from "../pipeline/app.js";
import type { AnyResource } from "../resource/calls.js";
import type { ResourceDefinition } from "../resource/definition.js";
import { Api } from "./api.js";
import type { Builder, LooseTypes } from "./fields.js";
import { addMutations } from "./mutations.js";
import { addQueries } from "./queries.js";
import { Registry } from "./registry.js";
import { addSubscription } from "./subscriptions.js";

const MAX_ROWS = 100_000;

/**
 * The GraphQL schema of an app. Building it needs no database. Its resolvers take `actor` and
 * `maxRows` from the context, which must be a new object for each request.
 *
 * @example
 * console.log(printSchema(createSchema(app)));
 */
export function createSchema(app: AppBase): GraphQLSchema {
  return buildSchema(app).schema;
}

export function buildSchema(app: AppBase): { schema: GraphQLSchema; api: Api } {
  const runtime = runtimeOf(app);
  // Importing a Pothos plugin anywhere makes the type checker ask every builder for its options.
  // eslint-disable-next-line @typescript-eslint/no-unnecessary-type-assertion
  const builder = new SchemaBuilder<LooseTypes>({} as never);
  const api = new Api(runtime, new Registry(builder), {
    actor: (context) => dig(context, "actor"),
    maxRows: (context) => Number(dig(context, "maxRows") ?? MAX_ROWS),
  });
  addFields(api, new Set(runtime.resources.values()), new Set());
  // Fields stay in the order of their definitions. Sorting would build every type a second time.
  return { schema: builder.toSchema({ sortSchema: false }), api };
}

/** What `addResources` adds to a builder, and how it fits in. */
export interface AddResourcesOptions<Context, Actor> {
  /** Who is calling. Null or undefined means nobody. */
  readonly actor: (context: Context) => Actor | null | undefined;
  /** Adds all that these offer. Default: every resource, unless `mutations` is given. */
  readonly resources?: readonly AnyResource[];
  /** Adds these mutations, by their GraphQL names. */
  readonly mutations?: readonly string[];
  /**
   * Your names for Sluice's types. An object type, enum or scalar that the builder has under the
   * name is used as it is. Any other type is created with the name.
   */
  readonly types?: Readonly<Record<string, string | { readonly name: string }>>;
  /** The rows that one request may read through Sluice's fields. Default 100,000. */
  readonly maxRows?: number;
}

const extended = new WeakSet<object>();

/**
 * Adds an app's queries and mutations to a Pothos builder of your own. Call it once, after your own
 * types are defined: those with the name of a resource, an enum or a scalar are then reused.
 *
 * @example
 * addResources(builder, app, { mutations: ["consumeQuota"], actor: (context) => context.user });
 */
export function addResources<Types extends SchemaTypes, Actor>(
  builder: PothosSchemaTypes.SchemaBuilder<Types>,
  app: AppBase<Actor>,
  options: AddResourcesOptions<Types["Context"], NoInfer<Actor>>,
): void {
  if (extended.has(builder)) {
    throw new DefinitionError(
      "addResources was called twice on one builder; list all in one call.",
    );
  }
  extended.add(builder);

  const runtime = runtimeOf(app);
  const { actor, mutations, maxRows = MAX_ROWS } = options;
  const all = [...runtime.resources.values()];
  const resources = options.resources?.map((it) => it.definition) ?? (mutations ? [] : all);
  const stranger = resources.find((resource) => !all.includes(resource));
  if (stranger)
    throw new DefinitionError(`${stranger.name} is not in the app; pass it to createApp.`);

  const renamed = Object.entries(options.types ?? {}).map(([ours, theirs]): [string, string] => [
    ours,
    typeof theirs === "string" ? theirs : theirs.name,
  ]);
  // Sluice refers to the builder's types by name alone, whatever the user has told Pothos of them.
  const registry = new Registry(builder as unknown as Builder, new Map(renamed));
  const api = new Api(runtime, registry, { actor, maxRows: () => maxRows });
  addFields(api, new Set(resources), new Set(mutations));
}

function addFields(api: Api, resources: Set<ResourceDefinition>, mutations: Set<string>) {
  const plans = api.runtime.plans.filter(({ action }) => !action.internal);
  const known = plans.flatMap(({ names }) => [names.mutation, names.bulk, names.byFilter]);
  const stray = [...mutations].find((name) => !known.includes(name));
  if (stray !== undefined) {
    const listed = known.filter(Boolean).join(", ") || "none";
    throw new DefinitionError(`The app has no mutation "${stray}". Its mutations: ${listed}.`);
  }

  for (const resource of resources) addQueries(api, resource);
  for (const resource of resources) if (resource.subscribe) addSubscription(api, resource);
  for (const plan of plans) {
    addMutations(api, plan, (name) => resources.has(plan.resource) || mutations.has(name));
  }
}
