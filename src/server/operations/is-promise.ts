import { isRecord } from "../record.js";

/** Resolvers may return any thenable, such as Prisma's lazy promises. */
export const isPromise = <T>(value: T | Promise<T>): value is Promise<T> =>
  isRecord(value) && typeof value.then === "function";
