// Copies GraphiQL into dist/, so that the package serves it without a CDN. The package it comes
// from pins one major version of Yoga, and so cannot be a dependency of ours.
import { copyFile, mkdir, writeFile } from "node:fs/promises";

const source = import.meta.resolve("@graphql-yoga/render-graphiql");
const target = new URL("../dist/graphiql/", import.meta.url);
const bundle = await import(new URL("graphiql.js", source).href);

const notice = `These files are an unmodified build of GraphiQL from @graphql-yoga/render-graphiql (see LICENSE).
Among other works, the build contains these, each under the MIT licence:

GraphiQL and graphql-js: Copyright (c) GraphQL Contributors
Monaco Editor: Copyright (c) Microsoft Corporation
React: Copyright (c) Meta Platforms, Inc. and affiliates
`;

const files = {
  "graphiql.js": bundle.js,
  "graphiql.css": bundle.css,
  "editorWorkerService.worker.js": bundle.editorWorkerService,
  "json.worker.js": bundle.jsonWorker,
  "graphql.worker.js": bundle.graphqlWorker,
  NOTICE: notice,
};

await mkdir(target, { recursive: true });
await copyFile(new URL("../LICENSE", source), new URL("LICENSE", target));
for (const [name, content] of Object.entries(files)) {
  await writeFile(new URL(name, target), content);
}
