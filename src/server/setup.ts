import { Admission } from "./admission.js";
import { resolveLimits, type Limits } from "./limits.js";
import type { ServerOptions } from "./options.js";
import type { Service } from "./service.js";

/** A server's options with the defaults filled in, and the state that its parts share. */
export interface Setup extends ServerOptions {
  service: Service;
  admission: Admission;
  path: string;
  limits: Limits;
}

export function createSetup(service: Service, options: ServerOptions): Setup {
  const { path = "/graphql" } = options;
  if (!path.startsWith("/")) throw new TypeError(`Expected path to start with "/", got "${path}".`);
  const limits = resolveLimits(options.limits);
  return { ...options, service, admission: new Admission(limits), path, limits };
}
