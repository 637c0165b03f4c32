import { execFileSync } from "node:child_process";
import { availableParallelism, cpus, totalmem } from "node:os";
import { contenders } from "../contenders/index.js";
import {
  connections,
  memoryTargetMegabytes,
  scalingWorkloads,
  throughputWorkloads,
} from "../workloads/index.js";
import { pinnedNode } from "./paths.js";
import { poolSize } from "./processes.js";

const rivals = ["handwritten", "postgraphile"];

export function markdownReport({ throughput, scaling }, options, postgresVersion) {
  const sections = [
    conditions(options, postgresVersion),
    throughputTable(throughput),
    scalingTable(scaling),
  ];
  return sections.filter(Boolean).join("\n\n");
}

export function jsonReport({ throughput }) {
  const rates = mapValues(throughput, (byContender) =>
    mapValues(byContender, ({ rowsPerSecond }) => Math.round(rowsPerSecond)),
  );
  return `${JSON.stringify(rates, null, 2)}\n`;
}

function conditions({ rounds, seconds, profile }, postgresVersion) {
  const node = execFileSync(pinnedNode, ["--version"], { encoding: "utf8" }).trim();
  const machine = `${availableParallelism()} cores of ${cpus()[0].model}`;
  return [
    `${machine}, ${digits(totalmem() / 1e9)} GB; Node ${node}; PostgreSQL ${postgresVersion}, fsync on.`,
    `${connections} connections, pools of ${poolSize}; medians of ${rounds} × ${seconds} s.`,
    ...(profile ? ["Sluice ran under the profiler, so its figures are too low."] : []),
  ].join("\n");
}

function throughputTable(results) {
  const rows = Object.entries(results).flatMap(([workload, byContender]) =>
    Object.entries(byContender).map(([contender, figures]) => {
      const { isSluice } = contenders[contender];
      const targets = throughputWorkloads[workload].targets[contender];
      const against = (rival) =>
        isSluice && byContender[rival]
          ? ratio(figures.rowsPerSecond / byContender[rival].rowsPerSecond, "≥", targets?.[rival])
          : "";
      const overMemory = isSluice && figures.peakMegabytes >= memoryTargetMegabytes;
      return {
        workload,
        contender,
        "rows/s": digits(figures.rowsPerSecond),
        "range of rounds": figures.range.map((rate) => digits(rate)).join("–"),
        "p50 ms": digits(figures.p50, 1),
        "p99 ms": digits(figures.p99, 1),
        "peak MB":
          digits(figures.peakMegabytes) +
          (overMemory ? verdict(false, `< ${memoryTargetMegabytes}`) : ""),
        ...Object.fromEntries(rivals.map((rival) => [`against ${rival}`, against(rival)])),
      };
    }),
  );
  return table(rows);
}

function scalingTable(results) {
  const rows = Object.entries(results).flatMap(([workload, byContender]) =>
    Object.entries(byContender).flatMap(([contender, bySize]) => {
      const { unit, growth } = scalingWorkloads[workload];
      const [smallest] = bySize;
      return bySize.map((figures) => {
        const grown = (figure, target) =>
          figures === smallest ? "" : ratio(figures[figure] / smallest[figure], "≤", target);
        return {
          workload,
          contender,
          size: `${digits(figures.size)} ${unit}`,
          "p50 ms": digits(figures.p50, 2),
          "p99 ms": digits(figures.p99, 2),
          "peak MB": digits(figures.peakMegabytes),
          "MB over idle": digits(figures.addedMegabytes),
          "time grew": grown("p50", growth.time),
          "memory grew": growth.memory ? grown("addedMegabytes", growth.memory) : "",
        };
      });
    }),
  );
  return table(rows);
}

function ratio(value, comparison, target) {
  if (!Number.isFinite(value)) return "n/a";
  const text = `${digits(value, 2)}×`;
  if (target === undefined) return text;
  const met = comparison === "≥" ? value >= target : value <= target;
  return text + verdict(met, `${comparison} ${target}×`);
}

const verdict = (met, target) => ` (${target}: ${met ? "met" : "MISSED"})`;

function digits(value, decimals = 0) {
  if (Number.isNaN(value)) return "n/a";
  const precision = { minimumFractionDigits: decimals, maximumFractionDigits: decimals };
  return value.toLocaleString("en", precision);
}

/** Padded, so that it reads in a terminal as well as rendered. */
function table(rows) {
  if (rows.length === 0) return "";
  const headings = Object.keys(rows[0]);
  const body = rows.map(Object.values);
  const widths = headings.map((_, column) =>
    Math.max(...[headings, ...body].map((cells) => cells[column].length)),
  );
  return [headings, widths.map((width) => "-".repeat(width)), ...body]
    .map((cells) => `| ${cells.map((cell, column) => cell.padEnd(widths[column])).join(" | ")} |`)
    .join("\n");
}

const mapValues = (object, map) =>
  Object.fromEntries(Object.entries(object).map(([key, value]) => [key, map(value)]));
