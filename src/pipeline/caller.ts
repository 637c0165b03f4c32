import type { Caller } from "../expression/node.js";
import { isObject } from "../model/cast.js";
import type { Joined } from "../postgres/database.js";
import type { Client } from "../postgres/session.js";
import type { CallerOptions, CallOptions } from "../resource/calls.js";

export const callerOf = ({ actor, trusted, tenant }: CallerOptions): Caller => ({
  actor: isObject(actor) ? actor : undefined,
  trusted: trusted === true,
  tenant,
});

/** An option that is ignored, such as a misplaced `idempotencyKey`, would fail without a sign. */
export function verifyOptions(options: object, ...more: string[]): void {
  const known = ["actor", "trusted", "tenant", "tx", ...more];
  const stray = Object.keys(options).find((name) => !known.includes(name));
  if (stray) throw new TypeError(`"${stray}" is not an option here; expected ${known.join(", ")}.`);
}

/** Generated Prisma clients share no type, so their methods are checked here instead. */
export function clientOf(prisma: object): Client {
  if (!("$queryRawUnsafe" in prisma)) throw new TypeError("Expected a Prisma client.");
  return prisma as Client;
}

export function joinedBy({ tx, afterCommit }: CallOptions): Joined | undefined {
  if (!tx) return undefined;
  if ("$connect" in tx && tx.$connect !== undefined) {
    throw new TypeError("Expected the client of an open transaction as tx, got the main client.");
  }
  return { client: clientOf(tx), afterCommit };
}
