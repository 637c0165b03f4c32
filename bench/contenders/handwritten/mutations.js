// The usual way to write these safely: open a transaction, lock, decide in JavaScript, write.
import { prisma } from "./prisma.js";

const uuid = /^[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}$/i;
const maxNameLength = 255;

const refuse = (type, message, fields) => ({ __typename: type, code: type, message, ...fields });

const invalid = (field, message) =>
  refuse("InvalidInput", `${field} ${message}`, {
    issues: [{ path: ["input", field], code: "invalid", message }],
  });

export function consumeQuota(id, { size }) {
  const notFound = () => refuse("NotFound", "No such quota");
  if (size < 1) return invalid("size", "is too small");
  if (!uuid.test(id)) return notFound();
  return prisma.$transaction(async (tx) => {
    const [quota] = await tx.$queryRaw`
      SELECT count, "limit", "maxSize", unlimited FROM "Quota" WHERE id = ${id}::uuid FOR UPDATE`;
    if (!quota) return notFound();
    if (size > quota.maxSize) return invalid("size", "is too large");
    const remaining = quota.limit - quota.count;
    if (!quota.unlimited && size > remaining) {
      return refuse("QuotaExceeded", `Only ${remaining} left`, { remaining });
    }
    const data = await tx.quota.update({ where: { id }, data: { count: quota.count + size } });
    return { __typename: "ConsumeQuotaSuccess", data };
  });
}

export function createActivity({ name, date, sprintId }) {
  const noSprint = () => refuse("InvalidReference", "No such sprint", { fields: ["sprintId"] });
  if (!uuid.test(sprintId)) return noSprint();
  return prisma.$transaction(async (tx) => {
    const [sprint] = await tx.$queryRaw`
      SELECT "startDate", "endDate" FROM "Sprint" WHERE id = ${sprintId}::uuid FOR UPDATE`;
    if (!sprint) return noSprint();
    if (date < sprint.startDate || date > sprint.endDate) {
      return refuse("ActivityOutsideSprint", "The date lies outside the sprint", sprint);
    }
    const data = await tx.activity.create({ data: { name, date, sprintId } });
    return { __typename: "CreateActivitySuccess", data };
  });
}

export function syncListing(input) {
  return checkListing(input) ?? prisma.$transaction((tx) => writeListing(tx, input));
}

export async function syncListings(inputs, atomic) {
  // One lock order keeps overlapping calls from deadlocking. The sort is stable, so versions of
  // one listing still apply in input order.
  const byId = [...inputs.entries()].sort(([, a], [, b]) => (a.id > b.id) - (a.id < b.id));
  const results = new Array(inputs.length);
  const rollback = new Error("An item failed");
  try {
    await prisma.$transaction(async (tx) => {
      for (const [index, input] of byId) {
        results[index] = checkListing(input) ?? (await writeListing(tx, input));
      }
      if (atomic && results.some((result) => !result.data)) throw rollback;
    });
    return results;
  } catch (error) {
    if (error !== rollback) throw error;
    return results.map((result) => (result.data ? refuse("RolledBack", error.message) : result));
  }
}

function checkListing({ id, name }) {
  if (!uuid.test(id)) return invalid("id", "is not a UUID");
  if (name.length > maxNameLength) return invalid("name", "is too long");
}

async function writeListing(tx, input) {
  const { id, name, transactionTime } = input;
  const changes = { name, transactionTime, deleted: input.deleted ?? undefined };
  const [stored] = await tx.$queryRaw`
    SELECT "transactionTime", deleted FROM "Listing" WHERE id = ${id}::uuid FOR UPDATE`;
  if (!stored) {
    const [data] = await tx.listing.createManyAndReturn({
      data: { id, ...changes },
      skipDuplicates: true,
    });
    // A missing row cannot be locked, so a rival may have created it since.
    if (!data) return writeListing(tx, input);
    return { __typename: "SyncListingSuccess", data, outcome: "CREATED" };
  }
  if (stored.deleted || stored.transactionTime >= transactionTime) {
    return refuse("StaleListing", "A later version is stored", {
      storedTransactionTime: stored.transactionTime,
    });
  }
  const data = await tx.listing.update({ where: { id }, data: changes });
  return { __typename: "SyncListingSuccess", data, outcome: "UPDATED" };
}
