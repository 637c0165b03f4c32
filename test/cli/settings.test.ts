import { join, resolve } from "node:path";
import { expect, test } from "vitest";
import { hidePasswords } from "../../src/cli/report.js";
import { addressFrom, databaseFrom, withEnvFile } from "../../src/cli/settings.js";
import { createFolder } from "../support/folder.js";

test("the defaults are loopback, port 4000 and the embedded database", () => {
  const blank = { HOST: "", PORT: " ", DATABASE_URL: "" };
  expect(addressFrom(blank)).toEqual({ host: "127.0.0.1", port: 4000 });
  expect(databaseFrom(blank)).toEqual({ url: undefined, directory: resolve(".sluice/postgres") });
});

test("the environment wins over .env", () => {
  const path = join(createFolder({ ".env": "PORT=1\nHOST=::1" }), ".env");
  expect(addressFrom(withEnvFile({ PORT: "0" }, path))).toEqual({ host: "::1", port: 0 });
});

test.each(["http", "-1", "65536", "40.5", "0x50"])("PORT=%s is refused", (PORT) => {
  expect(() => addressFrom({ PORT })).toThrow(
    `PORT must be a number from 0 to 65535, not "${PORT}".`,
  );
});

test.each(["postgres://me:p%23w@[::1]:5432/app", "postgresql://me@/app?host=/run/postgresql"])(
  "DATABASE_URL=%s is taken as it is",
  (DATABASE_URL) => expect(databaseFrom({ DATABASE_URL }).url).toBe(DATABASE_URL),
);

test.each(["mysql://localhost/app", "localhost:5432", "postgresql://me:se#cret@localhost/app"])(
  "DATABASE_URL=%s is refused",
  (DATABASE_URL) =>
    expect(() => databaseFrom({ DATABASE_URL })).toThrow("must be a postgresql:// URL"),
);

test.each([
  ["at postgresql://me:se@cret@localhost/app.", "at postgresql://me:***@localhost/app."],
  ["postgresql://localhost/app?password=secret&a=b", "postgresql://localhost/app?password=***&a=b"],
  ["http://localhost:4000/graphql", "http://localhost:4000/graphql"],
])("%s is printed as %s", (text, printed) => {
  expect(hidePasswords(text)).toBe(printed);
});
