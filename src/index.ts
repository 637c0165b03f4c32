// Declaring
export { defineSluice } from "./pipeline/define-sluice.js";
export { t } from "./model/t.js";
export { anyone } from "./resource/policy.js";
export { v } from "./resource/validations.js";
export { error, invalid, now, sql, when } from "./expression/functions.js";
export type { Changeset } from "./changeset/changeset.js";
export type { Middleware, Step } from "./changeset/step.js";
export type { Condition, Expr } from "./expression/types.js";
export type { DataModel } from "./model/metadata.js";

// Answers
export { ActionError, defineError } from "./errors/action-error.js";
export {
  AlreadyExists,
  Busy,
  ConstraintViolation,
  Forbidden,
  IdempotencyKeyReused,
  InvalidInput,
  InvalidReference,
  InvalidTransition,
  NotFound,
  OutcomeUnknown,
  RolledBack,
  StaleRecord,
  StillReferenced,
  TooManyRows,
} from "./errors/built-in.js";
export { DefinitionError } from "./errors/definition-error.js";
export type { Logger } from "./errors/log.js";
export type { Result } from "./errors/result.js";

// Running
export { createAdapter } from "./postgres/adapter.js";
export { addResources, createSchema } from "./graphql/schema.js";
export { jwtActor } from "./server/jwt.js";
export { createServer } from "./server/create-server.js";
export { defineConfig } from "./cli/config.js";
