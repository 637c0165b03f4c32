import type { CorsOptions } from "../options.js";
import type { Exchange, ReplyHeaders } from "./exchange.js";

/** Makes a function that adds CORS headers to replies, for the listed origins only. */
export function createCors({ origins, credentials = false }: CorsOptions) {
  const anyOrigin = origins.includes("*");
  if (anyOrigin && credentials) {
    throw new TypeError('cors.origins cannot hold "*" with credentials. List the origins.');
  }
  for (const origin of origins) {
    if (origin !== "*" && !/^[a-z][a-z\d+.-]*:\/\/[^/*A-Z]+$/.test(origin)) {
      throw new TypeError(`Expected an origin such as "https://example.com", got "${origin}".`);
    }
  }

  return (exchange: Exchange, headers: ReplyHeaders): void => {
    headers.vary = [headers.vary ?? [], "origin"].flat().join(", ");
    const origin = exchange.header("origin");
    if (origin === undefined || !(anyOrigin || origins.includes(origin))) return;
    headers["access-control-allow-origin"] = anyOrigin ? "*" : origin;
    headers["access-control-expose-headers"] = "x-request-id, retry-after";
    if (credentials) headers["access-control-allow-credentials"] = "true";
    if (exchange.method !== "OPTIONS") return;
    headers["access-control-allow-methods"] = "GET, POST";
    headers["access-control-allow-headers"] =
      exchange.header("access-control-request-headers") ?? "content-type";
    headers["access-control-max-age"] = "600";
  };
}
