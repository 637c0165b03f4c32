import { defineSluice, t } from "sluice-graphql";
import { dataModel } from "./generated/sluice/index.js";

export const { resource, job, createApp } = defineSluice(dataModel, {
  actor: { id: t.string(), org: t.string(), role: t.enum("Role", ["member", "viewer"]) },
});
