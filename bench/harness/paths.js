import { join } from "node:path";
import { fileURLToPath } from "node:url";

export const root = fileURLToPath(new URL("../..", import.meta.url));

export const fromRoot = (...segments) => join(root, ...segments);

/** One Node for every server and for the load, whichever runs the harness. */
export const pinnedNode = fromRoot("bench/node_modules/node/bin/node");
