import type { PrismaClient } from "../example/generated/prisma/client.js";

/** Fixed, so that the queries in the README and in GraphiQL run as they are. */
const id = (n: number) => `00000000-0000-4000-8000-${String(n).padStart(12, "0")}`;

export const seedIds = {
  listing: id(2),
  quota: id(3),
  machineType: id(4),
  machine: id(41),
  sprint: id(5),
  board: id(6),
  column: id(61),
  project: id(8),
};

/** Fills an empty database, and leaves any other alone. */
export async function seed(prisma: PrismaClient): Promise<void> {
  if (await prisma.quota.findFirst({ select: { id: true } })) return;
  const columns = [
    { id: seedIds.column, name: "To do", position: 1 },
    { name: "Doing", position: 2 },
    { name: "Done", position: 3 },
  ];
  await prisma.$transaction([
    prisma.listing.create({
      data: { id: seedIds.listing, name: "Harbour flat", transactionTime: 100n },
    }),
    prisma.quota.create({ data: { id: seedIds.quota, name: "Demo", limit: 10, maxSize: 8 } }),
    prisma.machineType.create({
      data: {
        id: seedIds.machineType,
        name: "Lathe",
        machines: { create: { id: seedIds.machine, name: "Lathe 1" } },
      },
    }),
    prisma.sprint.create({
      data: {
        id: seedIds.sprint,
        name: "Sprint 1",
        startDate: new Date("2030-01-07"),
        endDate: new Date("2030-01-18"),
        activities: { create: { name: "Review", date: new Date("2030-01-17") } },
      },
    }),
    prisma.board.create({
      data: { id: seedIds.board, name: "Work", columns: { create: columns } },
    }),
    prisma.project.create({ data: { id: seedIds.project, orgId: "demo", name: "Website" } }),
  ]);
}
