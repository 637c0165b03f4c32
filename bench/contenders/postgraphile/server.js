import { createServer } from "node:http";
import { postgraphile } from "postgraphile";
import { makePgService } from "postgraphile/adaptors/pg";
import { grafserv } from "postgraphile/grafserv/node";
import { PostGraphileAmberPreset } from "postgraphile/presets/amber";
import { databaseUrl, listen, poolSize } from "../environment.js";

// The SQLSTATE of a plain RAISE EXCEPTION, which is how the functions refuse a call.
const raised = "P0001";

const instance = postgraphile({
  extends: [PostGraphileAmberPreset],
  pgServices: [
    makePgService({
      connectionString: databaseUrl,
      poolConfig: { max: poolSize },
      // Names from any schema but the first get a prefix.
      schemas: ["postgraphile", "public"],
      pubsub: false,
    }),
  ],
  // Every write goes through a function, as the rules live there.
  schema: { defaultBehavior: "-insert -update -delete" },
  grafserv: {
    graphiql: false,
    websockets: false,
    maskError(error) {
      if (error.originalError?.code !== raised) console.error(error);
      return error;
    },
  },
});

const server = createServer();
await instance.createServ(grafserv).addTo(server);
await instance.getSchema();
listen(server);
