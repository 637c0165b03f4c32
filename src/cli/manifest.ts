import { readFileSync } from "node:fs";

interface OwnManifest {
  name: string;
  version: string;
  peerDependencies: Record<string, string>;
  devDependencies: Record<string, string>;
  allowScripts: Record<string, boolean>;
}

/** This package's package.json. */
export function ownManifest(): OwnManifest {
  const text = readFileSync(new URL("../../package.json", import.meta.url), "utf8");
  return JSON.parse(text) as OwnManifest;
}
