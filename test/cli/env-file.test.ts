import { join } from "node:path";
import { expect, test } from "vitest";
import { parseEnvFile, readEnvFile } from "../../src/cli/env-file.js";
import { createFolder } from "../support/folder.js";

const parse = (text) => parseEnvFile(Buffer.from(text));
const windows = 'PORT=4000\r\n# Comment\r\nCITY="Köln"\r\n';
const utf16 = (text) => Buffer.from(text, "utf16le");

test.each([
  ["CRLF", Buffer.from(windows)],
  ["UTF-8 with a byte-order mark", Buffer.from(`\ufeff${windows}`)],
  ["UTF-16 LE", utf16(`\ufeff${windows}`)],
  ["UTF-16 BE", utf16(`\ufeff${windows}`).swap16()],
  ["UTF-16 LE without a mark", utf16(windows)],
  ["UTF-16 BE without a mark", utf16(windows).swap16()],
  ["no final newline", Buffer.from(windows.trim())],
  [
    "a code page in a comment only",
    Buffer.concat([Buffer.from("# é\r\n", "latin1"), Buffer.from(windows)]),
  ],
])("reads a file saved with %s", (_, bytes) => {
  expect(parseEnvFile(bytes)).toEqual({ PORT: "4000", CITY: "Köln" });
});

test.each([
  ["  export A = b c  ", "b c"],
  ["A=", ""],
  ["A= # comment", ""],
  ["A=b # comment", "b"],
  ["A=pass#word=$HOME", "pass#word=$HOME"],
  ['A="b # c" # comment', "b # c"],
  [String.raw`A="say \"b\"\nc"`, 'say "b"\nc'],
  [String.raw`A='C:\new'`, String.raw`C:\new`],
  [String.raw`A=C:\new`, String.raw`C:\new`],
  ['A="C:\\data\\"\nB="c"', "C:\\data\\"],
  ['A="two\r\nlines"', "two\nlines"],
  ["A=first\nA=last", "last"],
])("reads %j as %j", (text, value) => {
  expect(parse(text).A).toBe(value);
});

test.each([
  ["A=1\n\nsecret\n", "line 3 is not of the form NAME=value."],
  ['A=1\nB="secret\n', "the quotes on line 2 do not match."],
  [Buffer.from("A=1\r\nB=sécret", "latin1"), "line 2 is not valid UTF-8; save the file as UTF-8."],
  // What PowerShell's >> makes of a UTF-8 file.
  [
    Buffer.concat([Buffer.from("A=1\r\n"), utf16("B=secret\r\n")]),
    "line 2 is not of the form NAME=value.",
  ],
])("names the line that it cannot read, and does not quote it (%#)", (content, message) => {
  const path = join(createFolder({ ".env": content }), ".env");
  expect(() => readEnvFile(path)).toThrow(
    expect.objectContaining({ message: `Cannot read ${path}: ${message}` }),
  );
});

test("a missing file, or a folder of that name, sets nothing", () => {
  expect(readEnvFile(join(createFolder(), ".env"))).toEqual({});
  expect(readEnvFile(createFolder())).toEqual({});
});
