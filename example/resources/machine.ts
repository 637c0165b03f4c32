// One invariant over two tables: no active machine belongs to an archived type.
import { anyone, defineError, error } from "sluice-graphql";
import { resource } from "../sluice.js";

export const ActiveMachineOfArchivedType = defineError("ActiveMachineOfArchivedType", {
  message: "An archived machine type cannot have active machines",
});

export const machineType = resource("MachineType", {
  expose: ["id", "name", "archivedAt", "machines"],
  policy: anyone,
  archive: { field: "archivedAt" },
  list: { filter: ["name", "archivedAt"], sort: ["name"] },
  actions: (a) => ({
    create: a.create().accept("name"),
    archive: a.archive(),
    unarchive: a.unarchive(),
    destroy: a.destroy(),
  }),
});

export const machine = resource("Machine", {
  expose: ["id", "name", "archivedAt", "machineType"],
  policy: anyone,
  archive: { field: "archivedAt" },
  list: { filter: ["name", "archivedAt", "machineType"], sort: ["name"] },
  invariants: {
    typeIsActive: {
      holds: ({ row }) => row.archivedAt.isNotNull().or(row.machineType.archivedAt.isNull()),
      otherwise: error(ActiveMachineOfArchivedType),
    },
  },
  actions: (a) => ({
    create: a.create().accept("name", "machineTypeId"),
    archive: a.archive(),
    unarchive: a.unarchive(),
  }),
});
