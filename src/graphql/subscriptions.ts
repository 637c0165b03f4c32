import { GraphQLError } from "graphql";
import { callerOf } from "../pipeline/caller.js";
import { type Interruption, type Notice, Subscription } from "../pipeline/effects/subscription.js";
import { narrowingFields, View } from "../pipeline/effects/view.js";
import type { Values } from "../model/model.js";
import type { ResourceDefinition } from "../resource/definition.js";
import { lowerFirst } from "../resource/reads.js";
import type { Api } from "./api.js";
import { explain } from "./failures.js";
import { objectType } from "./objects.js";
import { inputsOf } from "./values.js";

const kindType = ({ registry }: Api) =>
  registry.enum(
    {
      name: "ChangeKind",
      by: "the kind of a subscription's change",
      description: "What a change means for the records that a subscriber watches and may read.",
    },
    {
      ADDED: { value: "added", description: "It was created, or has come into view." },
      UPDATED: { value: "updated" },
      REMOVED: { value: "removed", description: "It was destroyed, or has gone out of view." },
    },
  );

const changeType = (api: Api, resource: ResourceDefinition) =>
  api.registry.object(
    { name: `${resource.name}Change`, by: `a change of ${resource.name}` },
    () => ({
      kind: { type: kindType(api) },
      data: {
        type: objectType(api, resource),
        description: "The record as it was committed; if removed, as it was before.",
      },
    }),
  );

const CAUSES: Record<Interruption["interrupted"], string> = {
  connection: "The server has lost touch with the database",
  slow: "The subscriber has fallen too far behind",
  shutdown: "The server is shutting down",
};

const interrupted = ({ interrupted: reason }: Interruption) =>
  new GraphQLError(`${CAUSES[reason]}. Subscribe again, and then read what you have missed.`, {
    extensions: { code: "SUBSCRIPTION_INTERRUPTED", reason },
  });

/** Adds the subscription to a resource's changes, such as `columnChanged(id, boardId)`. */
export function addSubscription(api: Api, resource: ResourceDefinition): void {
  const { name, plural } = resource;
  const narrowing = narrowingFields(resource).map((field) => {
    return [field.name, { ...field.type, nullable: true, description: undefined }] as const;
  });
  api.registry.rootField(
    "Subscription",
    { name: `${lowerFirst(name)}Changed`, by: `the subscription to ${name}` },
    {
      type: changeType(api, resource),
      description: `Committed changes to the ${plural} that match the arguments, and that the caller may read.`,
      args: inputsOf(api.registry, Object.fromEntries(narrowing)),
      subscribe: (_, args, context) => open(api, resource, args, context).catch(explain),
      resolve(notice: Notice, _, context) {
        // Thrown by the iterator, it would cut the stream without a word to the client.
        if ("interrupted" in notice) throw interrupted(notice);
        api.freshScope(context);
        return notice;
      },
    },
  );
}

async function open(api: Api, resource: ResourceDefinition, args: Values, context: object) {
  const { runtime, subscriptions } = api;
  const view = new View(runtime, resource, callerOf(api.callerOptions(context)), args);
  const subscription = new Subscription(runtime, view);
  subscriptions.add(subscription);
  void subscription.ended.then(() => subscriptions.delete(subscription));
  await runtime.feed.add(subscription);
  return subscription;
}
