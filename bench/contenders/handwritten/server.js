// Yoga, Pothos and Prisma resolve to the root install, and bring its `graphql` with them. Nothing
// in this folder may import `graphql` itself: that would find PostGraphile's copy in bench/.
import { createServer } from "node:http";
import { createYoga } from "graphql-yoga";
import { listen } from "../environment.js";
import { schema } from "./schema.js";

listen(createServer(createYoga({ schema, graphiql: false, landingPage: false, cors: false })));
