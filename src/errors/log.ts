/** Structured fields of one log line. */
export type LogFields = Record<string, unknown>;

/** Where Sluice reports. A pino logger fits as it is. */
export interface Logger {
  info(fields: LogFields, message: string): void;
  warn(fields: LogFields, message: string): void;
  error(fields: LogFields, message: string): void;
}

const writeLine = (level: string) => (fields: LogFields, message: string) => {
  const line = { time: new Date().toISOString(), level, message, ...fields };
  process.stderr.write(`${JSON.stringify(line)}\n`);
};

/** One JSON object a line, on standard error. */
export const jsonLogger: Logger = {
  info: writeLine("info"),
  warn: writeLine("warn"),
  error: writeLine("error"),
};

/** Follows a path of properties through a value of unknown shape. */
export function dig(value: unknown, ...path: string[]): unknown {
  return path.reduce<unknown>(
    (at, key) => (typeof at === "object" && at !== null ? Reflect.get(at, key) : undefined),
    value,
  );
}

/** The driver's account of a failure, wherever Prisma put it. */
export function driverCause(error: unknown): unknown {
  const adapterError = dig(error, "meta", "driverAdapterError") ?? error;
  return dig(adapterError, "name") === "DriverAdapterError"
    ? dig(adapterError, "cause")
    : undefined;
}

/** What may be logged of an error. Database messages quote users' values, so they are left out. */
export function describeError(error: unknown): LogFields {
  if (!(error instanceof Error)) return { name: typeof error };
  const cause = driverCause(error);
  const fromDatabase = cause !== undefined || /^Prisma/.test(error.name) || "severity" in error;
  const frames = error.stack?.slice(error.stack.indexOf(error.message) + error.message.length);
  return {
    name: error.name,
    message: fromDatabase ? undefined : error.message,
    code: dig(error, "code"),
    sqlState: dig(cause, "originalCode"),
    stack: frames?.split("\n").flatMap((line) => (/^\s+at /.test(line) ? line.trim() : [])),
    cause: cause === undefined && error.cause ? describeError(error.cause) : undefined,
  };
}
