// An activity lies within its sprint, whichever of the two changes. Both can move in one call.
import { anyone, defineError, error, invalid, t } from "sluice-graphql";
import { resource } from "../sluice.js";

export const ActivityOutsideSprint = defineError("ActivityOutsideSprint", {
  fields: { startDate: t.date(), endDate: t.date() },
  message: "An activity must lie within its sprint",
});

export const activity = resource("Activity", {
  expose: ["id", "name", "date", "sprint"],
  policy: anyone,
  list: { filter: ["date", "sprint"], sort: ["date"] },
  invariants: {
    withinSprint: {
      holds: ({ row }) => row.date.between(row.sprint.startDate, row.sprint.endDate),
      otherwise: ({ row: { sprint } }) =>
        error(ActivityOutsideSprint, { startDate: sprint.startDate, endDate: sprint.endDate }),
    },
  },
  actions: (a) => ({
    create: a.create().accept("name", "date", "sprintId"),
    update: a.update().accept("name", "date", "sprintId"),
  }),
});

const endsTooEarly = invalid("endDate", "must not be before startDate");

export const sprint = resource("Sprint", {
  expose: ["id", "name", "startDate", "endDate", "activities"],
  policy: anyone,
  list: { filter: ["startDate", "endDate"], sort: ["startDate"] },
  reads: (r) => ({ activityCount: r.calculated(({ row }) => row.activities.count()) }),
  actions: (a) => ({
    create: a
      .create()
      .accept("name", "startDate", "endDate")
      .ensure(({ next }) => next.startDate.lte(next.endDate), endsTooEarly)
      .nested("activities", activity, "create"),
    update: a
      .update()
      .accept("name", "startDate", "endDate")
      .ensure(({ next }) => next.startDate.lte(next.endDate), endsTooEarly)
      .nested("activities", activity, "update"),
  }),
});
