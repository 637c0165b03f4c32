import { existsSync } from "node:fs";
import { delimiter, join } from "node:path";
import { chromium } from "playwright-core";
import { expect, onTestFinished, test } from "vitest";
import { tabs } from "../../example/graphiql.js";
import { createDatabase } from "../support/database.js";
import { post, root, sluice } from "../support/processes.js";

const database = await createDatabase("example");
const patience = { timeout: 60_000 };

/** What the answer to each tab has in it, when they are run from left to right. */
const answers = {
  Quota: /"count":3,"limit":10/,
  Upsert: /"outcome":"CREATED"/,
  Sync: /"outcome":"UPDATED"/,
  Invariant: /ACTIVE_MACHINE_OF_ARCHIVED_TYPE.*ArchiveMachineSuccess.*ArchiveMachineTypeSuccess/,
  Sprint: /"activityCount":2.*ACTIVITY_OUTSIDE_SPRINT/,
  Order: /"position":3,"name":"Todo"/,
  Lock: /"number":1/,
  Bulk: /"name":"Newer".*STALE_LISTING/,
  Retry: /"count":4/,
  Tenant: /"outcome":"CREATED".*"Website"/,
};

async function openBrowser() {
  const executablePath =
    process.env.CHROMIUM ??
    process.env.PATH.split(delimiter)
      .flatMap((folder) => ["chromium", "google-chrome"].map((name) => join(folder, name)))
      .find(existsSync);
  if (!executablePath) throw new Error("Install Chromium, or set CHROMIUM to its path.");
  const browser = await chromium.launch({
    executablePath,
    args: [
      "--disable-gpu",
      "--disable-quic",
      "--no-first-run",
      "--disable-background-networking",
      "--disable-component-update",
      "--disable-sync",
      "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
    ],
  });
  onTestFinished(() => browser.close());
  const page = await browser.newPage({ viewport: { width: 1360, height: 900 } });
  page.setDefaultTimeout(patience.timeout);
  return page;
}

test("every tab runs as it is, with nothing from elsewhere", async () => {
  const start = (PORT) => sluice("start --no-migrate", root, { DATABASE_URL: database.url, PORT });
  const server = start(0);
  const url = await server.serving();
  const page = await openBrowser();
  const problems = [];
  page.on("request", (request) => {
    if (!request.url().startsWith(url) && /^http/.test(request.url())) problems.push(request.url());
  });
  page.on("pageerror", (error) => problems.push(error.message));
  await page.goto(url);

  const shown = async () =>
    (await page.locator(".graphiql-response .view-lines").innerText()).replace(/\s/g, "");
  async function run(name) {
    const tab = page.getByRole("tab", { name }).first();
    const switching = (await tab.getAttribute("aria-selected")) !== "true";
    await tab.click();
    const editor = page.locator(".graphiql-query-editor .view-lines").first();
    await editor.getByText(name, { exact: true }).first().waitFor();
    // GraphiQL takes up a tab's operation a moment after it shows it, and then sets the URL.
    if (switching) await page.waitForURL((at) => at.searchParams.get("query")?.includes(name));
    await page.locator(".graphiql-execute-button").click();
  }

  expect(tabs(undefined)).toHaveLength(Object.keys(answers).length + 1);
  for (const [name, answer] of Object.entries(answers)) {
    await run(name);
    await expect.poll(shown, patience).toMatch(answer);
  }

  // Nothing tells when the stream is open, so columns move until it has shown one.
  await run("Live");
  const move = tabs(undefined).find(({ query }) => query.includes("mutation Order")).query;
  let moves = 0;
  const moveAndLook = () =>
    post(url, move.replace("position: 3", `position: ${(moves++ % 2) + 1}`)).then(shown);
  await expect.poll(moveAndLook, { ...patience, interval: 500 }).toMatch(/"kind":"UPDATED"/);
  await page.locator(".graphiql-execute-button").click();
  expect(problems).toEqual([]);

  if (process.env.SCREENSHOT) {
    await page.setViewportSize({ width: 1360, height: 560 });
    for (const answer of [/"count":7/, /"count":10/, /QUOTA_EXCEEDED/]) {
      await run("Quota");
      await expect.poll(shown, patience).toMatch(answer);
    }
    await page.mouse.move(0, 0);
    await page.screenshot({ path: process.env.SCREENSHOT });
  }

  // A new start has a new demo token, while the browser remembers its tabs.
  await server.stop();
  await start(new URL(url).port).serving();
  await page.reload();
  await run("Tenant");
  await expect.poll(shown, patience).toMatch(/"outcome":"UNCHANGED"/);
});
