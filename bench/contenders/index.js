const sluice = {
  dialect: "example",
  command: ["dist/cli/bin.js", "start", "--no-migrate"],
  isSluice: true,
};

/**
 * Each is a process, started in the repository's root with DATABASE_URL, PORT and POOL_SIZE, that
 * prints its address once it listens. `sql` is installed in the database beforehand.
 */
export const contenders = {
  sluice,
  "sluice-uncoalesced": { ...sluice, env: { COALESCE: "off" } },
  handwritten: { dialect: "example", command: ["bench/contenders/handwritten/server.js"] },
  postgraphile: {
    dialect: "postgraphile",
    command: ["bench/contenders/postgraphile/server.js"],
    env: { GRAPHILE_ENV: "production" },
    sql: "bench/contenders/postgraphile/functions.sql",
  },
  bare: { dialect: "plain", command: ["bench/contenders/bare/server.js"] },
};
