import { DefinitionError, within } from "../errors/definition-error.js";
import type { TypesOf } from "../expression/types.js";
import type { DataModel } from "../model/metadata.js";
import { linkModels } from "../model/model.js";
import { definitionsOf, type GivenValues, type Types, type ValuesOf } from "../model/t.js";
import type { AnyAction, Resource } from "../resource/calls.js";
import type { AppTypes } from "../resource/context.js";
import { defineJob, type Job, type JobOptions } from "../resource/job.js";
import type { ResourceOptions, Roles } from "../resource/options.js";
import { defineResource, type UntypedOptions } from "../resource/resource.js";
import { type App, type AppOptions, createApp, type Resources } from "./app.js";

// Not an interface, so that a user's declaration files can spell it out.
type ContextOf<
  T extends AppTypes,
  Name extends string,
  Tenant extends string = never,
  Position extends string = never,
  Version extends string = never,
  Guarded extends string = never,
> = {
  models: T["models"];
  actor: T["actor"];
  client: T["client"];
  name: Name;
  tenant: Tenant;
  position: Position;
  version: Version;
  guarded: Guarded;
};

type FieldName<T extends AppTypes, Name> = keyof TypesOf<T["models"], Name>["row"] & string;
// eslint-disable-next-line @typescript-eslint/no-generated-empty-object-type -- it has no members
type None = Record<never, never>;

/** The functions that know your Prisma schema and your actor. */
export interface Sluice<T extends AppTypes> {
  /**
   * Declares what can be done with a Prisma model.
   *
   * @example
   * const quota = resource("Quota", {
   *   expose: ["id", "name", "count"],
   *   policy: anyone,
   *   actions: (a) => ({ create: a.create().accept("name", "limit", "maxSize") }),
   * });
   */
  readonly resource: <
    Name extends keyof T["models"] & string,
    Tenant extends FieldName<T, Name> = never,
    Position extends FieldName<T, Name> = never,
    Version extends FieldName<T, Name> = never,
    Guarded extends FieldName<T, Name> = never,
    Actions extends Readonly<Record<string, AnyAction>> = None,
    Reads = None,
  >(
    model: Name,
    options: Roles<Tenant, Position, Version, Guarded, ContextOf<T, Name>> &
      ResourceOptions<
        NoInfer<ContextOf<T, Name, Tenant, Position, Version, Guarded>>,
        Actions,
        Reads
      >,
  ) => NoInfer<Resource<ContextOf<T, Name, Tenant, Position, Version, Guarded>, Actions, Reads>>;
  /**
   * Declares work that a hook can `enqueue`, to be done after the commit even if the server dies.
   * Jobs are stored under `name`, so keep it.
   *
   * @example
   * const sendReceipt = job("sendReceipt", {
   *   payload: { orderId: t.uuid() },
   *   run: ({ payload }) => mailer.sendReceipt(payload.orderId),
   * });
   */
  readonly job: <Payload extends Types = None>(
    name: string,
    options: JobOptions<T, Payload>,
  ) => Job<GivenValues<Payload>>;
  /** Compiles resources into an app. A mistake in them throws here, naming its place and its fix. */
  readonly createApp: <R extends Resources>(options: AppOptions<R>) => App<T, R>;
}

/**
 * Binds Sluice to a Prisma schema. `actor` declares what policies know of a caller.
 *
 * @example
 * export const { resource, createApp } = defineSluice(dataModel, { actor: { id: t.string() } });
 */
export function defineSluice<Models, Client, Actor extends Types = None>(
  dataModel: DataModel<Models, Client>,
  options: { readonly actor?: Actor } = {},
): Sluice<{ models: Models; client: Client; actor: ValuesOf<Actor> }> {
  const models = linkModels(dataModel);
  const actorTypes = definitionsOf(options.actor ?? {});
  const resource = (name: string, given: UntypedOptions) => {
    const model = models.get(name);
    if (!model)
      throw new DefinitionError(`There is no Prisma model "${name}". Run prisma generate.`);
    return { definition: defineResource(model, given, actorTypes) };
  };
  const job = (name: string, given: JobOptions<AppTypes, Types>) => ({
    definition: within(name, () => defineJob(name, given)),
  });
  // These work on names and data. Only the type checker follows the schema through them.
  return { resource, job, createApp } as never;
}
