import { join, resolve } from "node:path";

/** Where an embedded database keeps its files. */
export interface Layout {
  root: string;
  password: string;
  log: string;
  /** Links to the temporary copy of the binaries, while there is one. */
  staged: string;
  /** The only folder that belongs to the server's account. */
  cluster: string;
  /** Exists only once initdb has finished. */
  data: string;
}

export function layoutOf(directory: string): Layout {
  const root = resolve(directory);
  return {
    root,
    password: join(root, "password"),
    log: join(root, "postgres.log"),
    staged: join(root, "binaries"),
    cluster: join(root, "cluster"),
    data: join(root, "cluster", "data"),
  };
}
