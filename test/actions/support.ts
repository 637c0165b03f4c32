import { anyone } from "sluice-graphql";
import { awkward, club, connectAwkward, connectClub, createLog } from "../support/apps.js";
import { createDatabase } from "../support/database.js";

const fixtures = {
  awkward: { sluice: awkward, connect: connectAwkward },
  club: { sluice: club, connect: connectClub },
};

/** A database, and a short way to try actions on it. `prepare` runs before anything connects. */
export async function openFixture(name: keyof typeof fixtures, prepare?: (database) => unknown) {
  const { sluice, connect } = fixtures[name];
  const database = await createDatabase(name);
  await prepare?.(database);
  const { prisma, statements } = connect(database);
  const logger = createLog();

  const resource = (model, actions, options = {}) =>
    sluice.resource(model, { expose: [], policy: anyone, actions, ...options });
  const appOf = (resources) => sluice.createApp({ prisma, resources, logger });
  /** The function of one action, in an app of its own. */
  const action = (model, define, options?) =>
    appOf({ it: resource(model, (a) => ({ run: define(a) }), options) }).it.run;

  return { database, prisma, statements, log: logger.lines, resource, appOf, action };
}

/** The issues of a result, each as "path: code", with the path starting inside the input. */
export function issuesOf(result) {
  if (!result.error?.issues) throw new Error(`Expected InvalidInput, got ${result.error ?? "ok"}`);
  return result.error.issues.map(
    ({ path, code }) => `${path.join(".").replace(/^input\./, "")}: ${code}`,
  );
}

/** A failure's name and fields. */
export const failureOf = ({ error }) => ({ ...error, code: undefined });

/** The same action as one statement, and in a transaction that looks at the row first. */
export const paths = [
  ["one statement", (action) => action],
  ["a transaction", (action) => action.check(() => {})],
];
