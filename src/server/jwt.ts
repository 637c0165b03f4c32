import { createRemoteJWKSet, errors, jwtVerify, type JWTPayload, type JWTVerifyGetKey } from "jose";
import type { ActorFunction } from "./options.js";

/** What signs the tokens: a shared secret, or keys published at a URL. */
type JwtKeys =
  { secret: string | Uint8Array; jwksUrl?: never } | { jwksUrl: string | URL; secret?: never };

/** How {@link jwtActor} verifies a token, and what it makes of one. */
export type JwtActorOptions<Actor> = JwtKeys & {
  /** Default: HS256 with a secret; RS256 and ES256 with a JWKS. */
  algorithms?: readonly string[];
  /** If set, `iss` must be this, or one of these. */
  issuer?: string | string[];
  /** If set, `aud` must include this, or one of these. */
  audience?: string | string[];
  /** Turns verified claims into an actor, or into null to treat the caller as nobody. */
  actor: (claims: JWTPayload) => Actor | null | undefined | Promise<Actor | null | undefined>;
};

/**
 * Makes an `actor` function that reads `Authorization: Bearer <token>`. A token that is missing,
 * invalid, expired or without `exp` means no actor. Keys that cannot be fetched fail the request.
 *
 * @example
 * createServer(app, { actor: jwtActor({ secret, actor: ({ sub }) => (sub ? { id: sub } : null) }) });
 */
export function jwtActor<Actor>(options: JwtActorOptions<Actor>): ActorFunction<Actor> {
  const { secret, jwksUrl, issuer, audience } = options;
  const keys = keySource(secret, jwksUrl);
  const algorithms = [...(options.algorithms ?? (secret ? ["HS256"] : ["RS256", "ES256"]))];
  checkAlgorithms(algorithms, secret !== undefined);
  const checks = { algorithms, issuer, audience, requiredClaims: ["exp"] };

  return async (request) => {
    const token = /^Bearer +(\S+)$/i.exec(request.headers.get("authorization") ?? "")?.[1];
    if (token === undefined) return null;
    const verified = await jwtVerify(token, keys, checks).catch((error: unknown) => {
      if (error instanceof errors.JOSEError) return null;
      throw error;
    });
    return verified && options.actor(verified.payload);
  };
}

function keySource(secret?: string | Uint8Array, jwksUrl?: string | URL): JWTVerifyGetKey {
  if (jwksUrl !== undefined) {
    if (secret !== undefined)
      throw new TypeError("jwtActor takes a secret or a jwksUrl, not both.");
    return publishedKeys(new URL(jwksUrl));
  }
  if (!secret?.length) throw new TypeError("jwtActor needs a non-empty secret, or a jwksUrl.");
  const bytes = typeof secret === "string" ? new TextEncoder().encode(secret) : secret;
  return () => bytes;
}

function publishedKeys(url: URL): JWTVerifyGetKey {
  const keys = createRemoteJWKSet(url);
  return (header, token) =>
    keys(header, token).catch((cause: unknown) => {
      const tokenIsAtFault =
        cause instanceof errors.JWKSNoMatchingKey ||
        cause instanceof errors.JWKSMultipleMatchingKeys;
      // An outage must not look like a signed-out user, so it must not pass for a JOSEError.
      throw tokenIsAtFault ? cause : new Error(`Cannot get the JWKS from ${url.host}`, { cause });
    });
}

function checkAlgorithms(algorithms: string[], symmetric: boolean): void {
  const fits = (name: string) => name !== "none" && name.startsWith("HS") === symmetric;
  if (algorithms.length > 0 && algorithms.every(fits)) return;
  const expected = symmetric ? "HMAC algorithms for a secret" : "public-key algorithms for a JWKS";
  throw new TypeError(`jwtActor expected ${expected}, got [${algorithms.join(", ")}].`);
}
