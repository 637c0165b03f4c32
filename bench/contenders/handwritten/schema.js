// The part of the example's API that the workloads call. Errors are returned as union members
// rather than thrown, which spares the cost of a stack trace.
import SchemaBuilder from "@pothos/core";
import { consumeQuota, createActivity, syncListing, syncListings } from "./mutations.js";
import { prisma } from "./prisma.js";

const builder = new SchemaBuilder({
  defaultFieldNullability: false,
  defaultInputFieldRequiredness: true,
});

const mapValues = (object, map) =>
  Object.fromEntries(Object.entries(object).map(([key, value]) => [key, map(value, key)]));
const exposing = (types) => (t) => mapValues(types, (type, name) => t.expose(name, { type }));

const object = (name, types) => builder.objectRef(name).implement({ fields: exposing(types) });
const union = (name, types) => builder.unionType(name, { types });

builder.scalarType("BigInt", { serialize: String, parseValue: BigInt });
builder.scalarType("Date", {
  serialize: (date) => date.toISOString().slice(0, 10),
  parseValue(text) {
    const date = new Date(text);
    if (date.toISOString().slice(0, 10) !== text) throw new TypeError("Expected YYYY-MM-DD");
    return date;
  },
});

const ActionError = builder
  .interfaceRef("ActionError")
  .implement({ fields: exposing({ code: "String", message: "String" }) });
const error = (name, types = {}) =>
  builder.objectRef(name).implement({ interfaces: [ActionError], fields: exposing(types) });

const InputIssue = object("InputIssue", { path: ["String"], code: "String", message: "String" });
const InvalidInput = error("InvalidInput", { issues: [InputIssue] });

const Quota = object("Quota", {
  id: "ID",
  name: "String",
  count: "Int",
  limit: "Int",
  maxSize: "Int",
  unlimited: "Boolean",
});
const ConsumeQuotaInput = builder.inputType("ConsumeQuotaInput", {
  fields: (t) => ({ size: t.int() }),
});
const ConsumeQuotaResult = union("ConsumeQuotaResult", [
  object("ConsumeQuotaSuccess", { data: Quota }),
  error("QuotaExceeded", { remaining: "Int" }),
  error("NotFound"),
  InvalidInput,
]);

const Listing = object("Listing", {
  id: "ID",
  name: "String",
  transactionTime: "BigInt",
  deleted: "Boolean",
});
const SyncListingInput = builder.inputType("SyncListingInput", {
  fields: (t) => ({
    id: t.id(),
    name: t.string(),
    transactionTime: t.field({ type: "BigInt" }),
    deleted: t.boolean({ required: false }),
  }),
});
const UpsertOutcome = builder.enumType("UpsertOutcome", {
  values: ["CREATED", "UPDATED", "UNCHANGED"],
});
const syncResults = [
  object("SyncListingSuccess", { data: Listing, outcome: UpsertOutcome }),
  error("StaleListing", { storedTransactionTime: "BigInt" }),
  InvalidInput,
];
const SyncListingResult = union("SyncListingResult", syncResults);
const SyncListingsResult = union("SyncListingsResult", [...syncResults, error("RolledBack")]);

const Activity = object("Activity", { id: "ID", name: "String", date: "Date" });
const CreateActivityInput = builder.inputType("CreateActivityInput", {
  fields: (t) => ({ name: t.string(), date: t.field({ type: "Date" }), sprintId: t.id() }),
});
const CreateActivityResult = union("CreateActivityResult", [
  object("CreateActivitySuccess", { data: Activity }),
  error("ActivityOutsideSprint", { startDate: "Date", endDate: "Date" }),
  error("InvalidReference", { fields: ["String"] }),
]);

builder.queryType({
  fields: (t) => ({
    quota: t.field({
      type: Quota,
      nullable: true,
      args: { id: t.arg.id() },
      resolve: (_, { id }) => prisma.quota.findUnique({ where: { id } }),
    }),
  }),
});

builder.mutationType({
  fields: (t) => ({
    consumeQuota: t.field({
      type: ConsumeQuotaResult,
      args: { id: t.arg.id(), input: t.arg({ type: ConsumeQuotaInput }) },
      resolve: (_, { id, input }) => consumeQuota(id, input),
    }),
    syncListing: t.field({
      type: SyncListingResult,
      args: { input: t.arg({ type: SyncListingInput }) },
      resolve: (_, { input }) => syncListing(input),
    }),
    syncListings: t.field({
      type: [SyncListingsResult],
      args: {
        inputs: t.arg({ type: [SyncListingInput] }),
        atomic: t.arg.boolean({ defaultValue: true }),
      },
      resolve: (_, { inputs, atomic }) => syncListings(inputs, atomic),
    }),
    createActivity: t.field({
      type: CreateActivityResult,
      args: { input: t.arg({ type: CreateActivityInput }) },
      resolve: (_, { input }) => createActivity(input),
    }),
  }),
});

export const schema = builder.toSchema();
