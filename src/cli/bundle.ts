import { mkdtemp, readFile, realpath, rm } from "node:fs/promises";
import { isBuiltin } from "node:module";
import { tmpdir } from "node:os";
import { dirname, join, relative, resolve } from "node:path";
import { pathToFileURL } from "node:url";
import { build, type Message, type Plugin, stop } from "esbuild";
import { Failure } from "./failure.js";

/** The files that have been bundled into this process. */
export const bundledFiles = new Set<string>();

/**
 * Imports one of the project's files, which may be TypeScript, by bundling it with those that it
 * imports. A loader would stay in memory for as long as the server runs; this leaves nothing.
 *
 * @param standIns The source of modules that take the place of packages.
 */
export async function importBundled(
  path: string,
  standIns: Record<string, string> = {},
): Promise<unknown> {
  const folder = await realpath(await mkdtemp(join(tmpdir(), "sluice-")));
  const outfile = join(folder, "bundle.mjs");
  try {
    const { metafile } = await build({
      entryPoints: [path],
      outfile,
      bundle: true,
      metafile: true,
      format: "esm",
      platform: "node",
      target: `node${process.versions.node}`,
      keepNames: true,
      sourcemap: "inline",
      sourcesContent: false,
      logLevel: "silent",
      // As Node resolves, or the project would get second copies of Sluice and graphql.
      mainFields: ["main"],
      conditions: ["module-sync", "node-addons"],
      banner: { js: REQUIRE },
      define: LOCATION,
      plugins: [replacePackages(standIns), leavePackagesToNode, keepLocations],
    })
      .catch((error: unknown) => {
        throw compileFailure(path, error) ?? error;
      })
      .finally(stop);
    for (const file of Object.keys(metafile.inputs)) bundledFiles.add(resolve(file));
    process.setSourceMapsEnabled(true);
    return await import(pathToFileURL(outfile).href);
  } finally {
    await rm(folder, { recursive: true, force: true });
  }
}

const REQUIRE = `const require = process.getBuiltinModule("module").createRequire(import.meta.url);`;

const replacePackages = (standIns: Record<string, string>): Plugin => ({
  name: "stand-ins",
  setup(bundler) {
    const namespace = "stand-in";
    bundler.onResolve({ filter: /^[^.]/ }, ({ path }) =>
      Object.hasOwn(standIns, path) ? { path, namespace } : undefined,
    );
    bundler.onLoad({ filter: /./, namespace }, ({ path }) => ({ contents: standIns[path] }));
  },
});

/** A name that leads to TypeScript, through tsconfig's `paths` or a workspace, is bundled. */
const leavePackagesToNode: Plugin = {
  name: "packages",
  setup(bundler) {
    const asking = Symbol();
    bundler.onResolve({ filter: /^[^./]/ }, async ({ path, kind, resolveDir, pluginData }) => {
      if (kind === "entry-point" || pluginData === asking || isBuiltin(path)) return undefined;
      const found = await bundler.resolve(path, { kind, resolveDir, pluginData: asking });
      // A package that is missing may be optional, unless it is imported outright.
      if (!found.path) return kind === "import-statement" ? undefined : { external: true };
      if (!/\.([cm]?js|node)$/.test(found.path)) return undefined;
      const url = pathToFileURL(found.path).href;
      return { path: kind.startsWith("require") ? found.path : url, external: true };
    });
  },
};

const LOCATION = {
  "import.meta.url": "__sluiceLocation.url",
  "import.meta.filename": "__sluiceLocation.filename",
  "import.meta.dirname": "__sluiceLocation.dirname",
  __filename: "__sluiceLocation.filename",
  __dirname: "__sluiceLocation.dirname",
};

/** Tells each file where it is, and not where the bundle is. */
const keepLocations: Plugin = {
  name: "locations",
  setup(bundler) {
    bundler.onLoad({ filter: /\.[cm]?[jt]sx?$/, namespace: "file" }, async ({ path }) => {
      const source = await readFile(path, "utf8");
      if (!Object.keys(LOCATION).some((name) => source.includes(name))) return undefined;
      const location = { url: pathToFileURL(path).href, filename: path, dirname: dirname(path) };
      // On the first line, so that the others keep their numbers.
      const declaration = `const __sluiceLocation = ${JSON.stringify(location)};`;
      return { contents: declaration + source.replace(/^#!/, "//"), loader: "default" };
    });
  },
};

function compileFailure(path: string, error: unknown): Failure | undefined {
  if (!(error instanceof Error && "errors" in error)) return undefined;
  // esbuild's own failures are the only ones here that have `errors`.
  const problems = (error.errors as Message[]).map(({ location, text }) =>
    location ? `${location.file}:${location.line}:${location.column + 1}: ${text}` : text,
  );
  const ungenerated = problems.some((text) => /Could not resolve .*generated/.test(text));
  const hint = ungenerated ? ["Run `npx prisma generate`."] : [];
  return new Failure([`Cannot load ${relative(".", path)}:`, ...problems, ...hint].join("\n"));
}
