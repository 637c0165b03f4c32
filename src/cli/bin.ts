#!/usr/bin/env node
import { main } from "./main.js";
import { runAndExit } from "./process.js";

await runAndExit(() => main(process.argv.slice(2)));
