import { describeError } from "../../errors/log.js";
import { finishesWithin } from "../../pipeline/deadline.js";
import type { Service } from "../service.js";

const PING_TIMEOUT = 2_000;

/** Makes a check of the database. The route is open to anyone, so concurrent checks share a ping. */
export function createDatabaseCheck(service: Service): () => Promise<boolean> {
  async function check(): Promise<boolean> {
    try {
      if (await finishesWithin(PING_TIMEOUT, service.ping())) return true;
      service.logger.warn({ timeout: PING_TIMEOUT }, "Not ready: the database is slow to answer");
    } catch (error) {
      service.logger.warn(
        { error: describeError(error) },
        "Not ready: the database is unreachable",
      );
    }
    return false;
  }

  let running: Promise<boolean> | undefined;
  return () => (running ??= check().finally(() => (running = undefined)));
}
