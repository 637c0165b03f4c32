// An ordered list: a board's columns always hold the positions 1..n.
import { anyone } from "sluice-graphql";
import { resource } from "../sluice.js";

export const board = resource("Board", {
  expose: ["id", "name", "columns"],
  policy: anyone,
  list: { filter: ["name"], sort: ["name"] },
  actions: (a) => ({ create: a.create().accept("name") }),
});

export const column = resource("Column", {
  expose: ["id", "name", "position", "board"],
  policy: anyone,
  ordered: { position: "position", scope: ["boardId"] },
  subscribe: true,
  actions: (a) => ({
    create: a.create().accept("name", "boardId", "position"),
    move: a.update().require("position").accept("boardId"),
    destroy: a.destroy(),
  }),
});
