import { lexicographicSortSchema, printSchema } from "graphql";
import { createSchema } from "../../graphql/schema.js";
import { loadDefinitions } from "../project.js";

export async function schema(config: string | undefined): Promise<number> {
  const { app } = await loadDefinitions(config);
  console.log(printSchema(lexicographicSortSchema(createSchema(app))));
  return 0;
}
