import { afterEach, expect, test, vi } from "vitest";
import { startServer } from "./support.js";

const visit = (url) => fetch(url, { headers: { accept: "text/html,*/*;q=0.8" } });
async function typeOf(pending) {
  const response = await pending;
  await response.body.cancel();
  return response.headers.get("content-type");
}
const isServed = async ({ url }) => [
  (await typeOf(visit(url))).startsWith("text/html"),
  (await typeOf(fetch(`${url}?graphiql=graphiql.css`))).startsWith("text/css"),
];

afterEach(() => vi.unstubAllEnvs());

test("the page needs nothing but this server, and lets the browser use nothing else", async () => {
  const { url } = await startServer();
  const response = await visit(url);
  const page = await response.text();
  expect(page).not.toMatch(/\/\/\w/);
  expect(response.headers.get("content-security-policy")).toMatch(/^default-src 'self'[^*/]*$/);

  const linked = [...page.matchAll(/(?:src|href)="(\?[^"]+)"/g)].map(([, link]) => link);
  const workers = ["editorWorkerService", "json", "graphql"].map((w) => `?graphiql=${w}.worker.js`);
  expect(linked).toHaveLength(2);
  for (const link of [...linked, ...workers]) {
    const asset = await fetch(url + link);
    expect(asset.headers.get("content-type")).toMatch(/^text\/(css|javascript)/);
    expect((await asset.arrayBuffer()).byteLength).toBeGreaterThan(100_000);
  }
});

test("no other file is served", async () => {
  const { url } = await startServer();
  const response = await fetch(`${url}?graphiql=../../package.json`);
  expect(await response.json()).toMatchObject({
    errors: [{ extensions: { code: "BAD_REQUEST" } }],
  });
});

test("tabs are embedded as data", async () => {
  const { url } = await startServer({ graphiql: { tabs: [{ query: "{ hello } # </script>" }] } });
  expect(await (await visit(url)).text()).toContain("{ hello } # \\u003c/script>");
});

test("it is off in production, unless asked for", async () => {
  expect(await isServed(await startServer({ graphiql: false }))).toEqual([false, false]);
  vi.stubEnv("NODE_ENV", "production");
  expect(await isServed(await startServer())).toEqual([false, false]);
  expect(await isServed(await startServer({ graphiql: true }))).toEqual([true, true]);
});
