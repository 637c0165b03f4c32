import { anyone, defineError, defineSluice, t } from "sluice-graphql";
import { dataModel as awkwardModel } from "../../fixtures/awkward/generated/sluice/index.js";
import { dataModel as clubModel } from "../../fixtures/club/generated/sluice/index.js";

export const { resource, createApp } = defineSluice(clubModel, { actor: { id: t.string() } });
export const awkward = defineSluice(awkwardModel);

export const open = { expose: ["id"], policy: anyone } as const;

export const Overdrawn = defineError("Overdrawn", {
  fields: { balance: t.int(), note: t.string().optional() },
  message: ({ balance }) => `Only ${balance} left`,
});
