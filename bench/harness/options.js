import { parseArgs } from "node:util";
import { contenders } from "../contenders/index.js";
import { scalingWorkloads, throughputWorkloads } from "../workloads/index.js";

const throughputNames = Object.keys(throughputWorkloads);
const scalingNames = Object.keys(scalingWorkloads);
const contenderNames = Object.keys(contenders);

const flags = {
  workload: { type: "string", multiple: true },
  contender: { type: "string", multiple: true },
  scaling: { type: "boolean" },
  rounds: { type: "string", default: "3" },
  seconds: { type: "string", default: "3" },
  "warm-up": { type: "string", default: "4" },
  json: { type: "string" },
  profile: { type: "string" },
  help: { type: "boolean", short: "h" },
};

export const usage = `Usage: npm run bench -- [options]

  --workload A,B    ${throughputNames.join(", ")},
                    ${scalingNames.join(", ")}
  --contender A,B   ${contenderNames.join(", ")}
  --scaling         only the scaling workloads; these run on sluice unless --contender is given
  --rounds N        interleaved rounds (${flags.rounds.default})
  --seconds N       measured seconds a round (${flags.seconds.default})
  --warm-up N       seconds of load before a server's first round (${flags["warm-up"].default})
  --json FILE       write { workload: { contender: rows per second } }
  --profile DIR     run the Sluice servers under --cpu-prof, which slows them

BENCH_DATABASE_URL names a PostgreSQL server on this machine to use instead of the embedded one.
The run creates a database of its own there, and drops it. Or BENCH_POSTGRES_BIN names the bin
folder of an installed PostgreSQL, from which the run starts a server of its own.`;

export function parseOptions(args, env) {
  const { values } = parseArgs({ args, options: flags });
  const allWorkloads = [...throughputNames, ...scalingNames];
  const workloads =
    choice("workload", values, allWorkloads) ?? (values.scaling ? [] : allWorkloads);
  const chosenContenders = choice("contender", values, contenderNames);
  return {
    help: values.help,
    throughput: throughputNames.filter((name) => workloads.includes(name)),
    scaling: scalingNames.filter((name) => values.scaling || workloads.includes(name)),
    contenders: chosenContenders ?? contenderNames,
    scalingContenders: chosenContenders ?? ["sluice"],
    rounds: Math.ceil(positive("rounds", values)),
    seconds: positive("seconds", values),
    warmUp: positive("warm-up", values),
    json: values.json,
    profile: values.profile,
    binaries: env.BENCH_POSTGRES_BIN || undefined,
    serverUrl: env.BENCH_DATABASE_URL || undefined,
  };
}

function choice(flag, values, known) {
  const names = values[flag]?.flatMap((list) => list.split(","));
  const unknown = names?.find((name) => !known.includes(name));
  if (unknown !== undefined) {
    throw new Error(`--${flag} takes ${known.join(", ")}; got "${unknown}"`);
  }
  return names && known.filter((name) => names.includes(name));
}

function positive(flag, values) {
  const number = Number(values[flag]);
  if (Number.isFinite(number) && number > 0) return number;
  throw new Error(`--${flag} takes a positive number; got "${values[flag]}"`);
}
