import { GraphQLError } from "graphql";

/** How much one request, and all requests together, may ask of the server. `Infinity` lifts one. */
export interface Limits {
  /** Bytes in a request's body. Default 10 MiB. */
  bodyBytes: number;
  /** Tokens in a document, and likewise comments. Default 500,000. */
  tokens: number;
  /** Levels of nested fields. Default 20. */
  depth: number;
  /** Aliases in a document, with its fragments expanded. Default 200. */
  aliases: number;
  /** Fields and fragments in a document, with its fragments expanded. Default 5,000. */
  selections: number;
  /** Values that an operation may return, going by its page sizes. Default 500,000. */
  cost: number;
  /** Rows that one request may read. Default 100,000. */
  rows: number;
  /** Requests being received, run or answered at once. Default 2,000. */
  requestsInFlight: number;
  /** Bytes in the bodies of those requests together. Default 32 MiB. */
  bytesInFlight: number;
  /** Open subscriptions. Default 5,000. */
  subscriptions: number;
}

const MiB = 2 ** 20;

const defaultLimits: Limits = {
  bodyBytes: 10 * MiB,
  tokens: 500_000,
  depth: 20,
  aliases: 200,
  selections: 5_000,
  cost: 500_000,
  rows: 100_000,
  requestsInFlight: 2_000,
  bytesInFlight: 32 * MiB,
  subscriptions: 5_000,
};

const isLimit = (name: string): name is keyof Limits => Object.hasOwn(defaultLimits, name);

/** Fills in the defaults, and refuses a setting that would silently not apply. */
export function resolveLimits(given: Partial<Limits> = {}): Limits {
  const limits = { ...defaultLimits };
  for (const [name, value] of Object.entries<number | undefined>(given)) {
    if (!isLimit(name)) {
      throw new TypeError(`Unknown limit "${name}". Use one of ${Object.keys(limits).join(", ")}.`);
    }
    if (value === undefined) continue;
    if (!(value >= 0)) throw new TypeError(`Expected limits.${name} to be >= 0, got ${value}.`);
    limits[name] = value;
  }
  // Otherwise a body within its own limit would be told to try again for ever.
  if (given.bytesInFlight === undefined) {
    limits.bytesInFlight = Math.max(limits.bytesInFlight, limits.bodyBytes);
  }
  limits.bodyBytes = Math.min(limits.bodyBytes, limits.bytesInFlight);
  return limits;
}

/** The refusal of a request that would be too much at any time. */
export function limitExceeded(limits: Limits, limit: keyof Limits, problem: string): GraphQLError {
  // With `spec`, Yoga answers 200 to clients that only know application/json, as for any
  // document that fails validation.
  const http = limit === "bodyBytes" ? { status: 413 } : { status: 400, spec: true };
  return new GraphQLError(`${problem}: the "${limit}" limit is ${limits[limit]}.`, {
    extensions: { code: "LIMIT_EXCEEDED", limit, max: limits[limit], http },
  });
}

/** The refusal of a request that may succeed later. */
export function busy(reason: string, limit?: keyof Limits): GraphQLError {
  const http = { status: 503, headers: { "retry-after": "1" } };
  return new GraphQLError(`${reason}. Nothing was done; try again shortly.`, {
    extensions: { code: "BUSY", limit, http },
  });
}
