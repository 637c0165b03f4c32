import type { Command, Invocation, Option } from "../command.js";
import { boundGarbage } from "../heap.js";

const config: Option = {
  description: "The configuration to load (default: sluice.config.ts)",
  value: "file",
  short: "c",
};

const servingOptions = { config, "no-migrate": { description: "Leave the tables as they are" } };

const servingArguments = (invocation: Invocation) => ({
  config: invocation.value("config"),
  migrate: !invocation.has("no-migrate"),
});

/** Every command, in the order that help lists them. */
export const commands: readonly Command[] = [
  {
    name: "init",
    summary: "Set up a new project, or add Sluice to a Prisma one",
    details: "It overwrites no file. Resources for existing models allow nobody until you say so.",
    options: {
      models: {
        description: "Existing models to write resources for, as in User,Post",
        value: "list",
      },
    },
    async run(invocation) {
      const { init } = await import("./init.js");
      return init(invocation.value("models"));
    },
  },
  {
    name: "start",
    summary: "Migrate, seed and serve the app",
    details:
      "Without DATABASE_URL it runs an embedded PostgreSQL, whose data is kept between runs.",
    options: servingOptions,
    async run(invocation) {
      boundGarbage();
      const { start } = await import("./start.js");
      return start(servingArguments(invocation));
    },
  },
  {
    name: "dev",
    summary: "Serve the app, and restart it when a file changes",
    details: "The database stays up, and a change to the Prisma schema regenerates the client.",
    options: servingOptions,
    async run(invocation) {
      const { dev } = await import("./dev.js");
      return dev(servingArguments(invocation));
    },
  },
  {
    name: "worker",
    summary: "Run the app's jobs, and serve nothing",
    details: "It applies no migrations.",
    options: { config },
    async run(invocation) {
      const { worker } = await import("./worker.js");
      return worker(invocation.value("config"));
    },
  },
  {
    name: "schema",
    summary: "Print the GraphQL schema",
    details: "It needs no database.",
    options: { config },
    async run(invocation) {
      const { schema } = await import("./schema.js");
      return schema(invocation.value("config"));
    },
  },
  {
    name: "explain",
    summary: "Show a mutation's steps, locks, SQL and errors",
    details: "Name the mutation, or its resource and action as in Quota.consume.",
    operands: ["mutation"],
    options: { config },
    async run(invocation) {
      const { explain } = await import("./explain.js");
      return explain(invocation.operands.join(), invocation.value("config"));
    },
  },
  {
    name: "check",
    summary: "Compare the definitions with the live database",
    details: "It applies no migrations, and exits with 1 if it finds a problem.",
    options: { config },
    async run(invocation) {
      const { check } = await import("./check.js");
      return check(invocation.value("config"));
    },
  },
  {
    name: "prisma",
    summary: "Run Prisma's CLI on the app's database, even the embedded one",
    details: "For example: sluice prisma migrate dev --name add-quota",
    operands: ["arguments"],
    forwards: true,
    options: {},
    async run(invocation) {
      const { prisma } = await import("./prisma.js");
      return prisma(invocation.operands);
    },
  },
];
