import { createHash } from "node:crypto";
import { readFile } from "node:fs/promises";
import type { GraphiQLTab } from "../options.js";
import type { Exchange, Reply } from "./exchange.js";

/** Written by the build. The path holds from src/ and from dist/ alike. */
const assetFolder = new URL("../../../dist/graphiql/", import.meta.url);

const assetNames = [
  "graphiql.js",
  "graphiql.css",
  "editorWorkerService.worker.js",
  "json.worker.js",
  "graphql.worker.js",
];

/** Browsers enforce that the page talks to this server alone. */
const contentSecurityPolicy =
  "default-src 'self' 'unsafe-inline' 'unsafe-eval' data: blob:; frame-ancestors 'self'";

const editorText = (value?: object) => value && JSON.stringify(value, null, 2);

function renderPage(tabs: readonly GraphiQLTab[]): string {
  const defaultTabs = tabs.map(({ query, variables, headers }) => ({
    query,
    variables: editorText(variables),
    headers: editorText(headers),
  }));
  const options = {
    title: "Sluice",
    subscriptionsProtocol: "SSE",
    ...(tabs[0] && { defaultTabs }),
  };
  const version = createHash("sha256").update(JSON.stringify(tabs)).digest("hex");
  // Assets are named in the query string, so that they are found wherever the server is mounted.
  return `<!doctype html>
<html lang="en">
  <head>
    <meta charset="utf-8" />
    <title>Sluice GraphiQL</title>
    <link rel="icon" href="data:," />
    <link rel="stylesheet" href="?graphiql=graphiql.css" />
    <style>
      /* GraphiQL's drag-to-reorder moves a tab from under the pointer, and the click is lost. */
      .graphiql-tab { transform: none !important; }
    </style>
  </head>
  <body>
    <div id="root"></div>
    <script>
      /* The tabs that the browser remembers would hide new ones, or keep an expired token. */
      if (localStorage.getItem("sluice:tabs") !== "${version}") {
        localStorage.setItem("sluice:tabs", "${version}");
        for (const key of ["tabState", "query", "variables", "headers"]) {
          localStorage.removeItem("graphiql:" + key);
        }
        history.replaceState(null, "", location.pathname);
      }
      self.MonacoEnvironment = {
        getWorker: (_, label) => new Worker("?graphiql=" + label + ".worker.js"),
      };
    </script>
    <script src="?graphiql=graphiql.js"></script>
    <script>
      YogaGraphiQL.renderYogaGraphiQL(document.querySelector("#root"), {
        ...${JSON.stringify(options).replaceAll("<", "\\u003c")},
        endpoint: location.pathname,
      });
    </script>
  </body>
</html>
`;
}

/** Makes a function that answers a GET for GraphiQL's page or assets, and no other. */
export function createGraphiQL(tabs: readonly GraphiQLTab[]) {
  const page = renderPage(tabs);
  const assets = new Map<string, Promise<Buffer<ArrayBuffer>>>();

  async function assetReply(name: string): Promise<Reply> {
    const content = assets.get(name) ?? readFile(new URL(name, assetFolder));
    assets.set(name, content);
    const headers = {
      "content-type": `text/${name.endsWith(".css") ? "css" : "javascript"}; charset=utf-8`,
      "cache-control": "max-age=3600",
    };
    return { status: 200, headers, body: await content };
  }

  return (exchange: Exchange): Reply | Promise<Reply> | undefined => {
    const asset = assetNames.find((name) => exchange.search === `graphiql=${name}`);
    if (asset) return assetReply(asset);
    if (!exchange.header("accept")?.includes("text/html")) return undefined;
    const headers = {
      "content-type": "text/html; charset=utf-8",
      "content-security-policy": contentSecurityPolicy,
      "cache-control": "no-store",
    };
    return { status: 200, headers, body: page };
  };
}
