// The benchmark's entry point; see --help. Progress goes to stderr and the report to stdout.
import { writeFile } from "node:fs/promises";
import { contenders } from "./contenders/index.js";
import { releaseAll, releaseOnSignals } from "./harness/cleanup.js";
import { createDatabase } from "./harness/database.js";
import { install } from "./harness/install.js";
import { measureScaling, measureThroughput } from "./harness/measure.js";
import { parseOptions, usage } from "./harness/options.js";
import { jsonReport, markdownReport } from "./harness/report.js";

async function benchmark(options) {
  install();
  const database = await createDatabase({
    serverUrl: options.serverUrl,
    binaries: options.binaries,
    sqlFiles: options.contenders.flatMap((name) => contenders[name].sql ?? []),
  });

  const results = { throughput: {}, scaling: {} };
  try {
    for (const name of options.throughput) {
      results.throughput[name] = await measureThroughput(name, database, options);
    }
    for (const name of options.scaling) {
      results.scaling[name] = await measureScaling(name, database, options);
    }
  } finally {
    // A late failure should not cost the minutes of verified figures before it.
    console.log(`\n${markdownReport(results, options, database.version)}`);
  }
  if (options.json) await writeFile(options.json, jsonReport(results));
}

releaseOnSignals();
try {
  const options = parseOptions(process.argv.slice(2), process.env);
  if (options.help) console.log(usage);
  else await benchmark(options);
} catch (error) {
  console.error(error.message);
  process.exitCode = 1;
} finally {
  await releaseAll();
}
