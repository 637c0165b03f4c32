// Private data: each organisation sees only its own, and a viewer only reads.
import { anyone } from "sluice-graphql";
import { resource } from "../sluice.js";

const tenant = { field: "orgId", from: "org" } as const;
const policy = {
  read: anyone,
  write: (actor: { role: string }) => actor.role === "member",
} as const;

export const project = resource("Project", {
  expose: ["id", "name", "tasks"],
  tenant,
  policy,
  list: { filter: ["name"], sort: ["name"] },
  actions: (a) => ({ create: a.create().accept("name") }),
});

export const task = resource("Task", {
  expose: ["id", "externalId", "title", "version", "project"],
  tenant,
  policy,
  version: "version",
  list: { filter: ["title", "project"], sort: ["title"] },
  actions: (a) => ({
    import: a.upsert({ on: "externalId" }).accept("externalId", "title", "projectId"),
    update: a.update().optimisticLock().accept("title", "projectId"),
  }),
});
