/** A cursor holds a row's sort values as the database spelled them, microseconds and all. */
import { createHash } from "node:crypto";
import { invalidInput } from "../../errors/built-in.js";
import { cast } from "../../model/cast.js";
import { Problem } from "../../model/problem.js";
import { unbounded, type ValueType } from "../../model/value-type.js";
import type { Wire, WireRow } from "../../model/wire.js";
import { cursorType } from "../../postgres/reads/keyset.js";
import type { NamedSortKey } from "./order.js";

/** The cursors of one resource in one order. */
export class Cursors {
  readonly #mark: string;

  constructor(
    resource: string,
    private readonly order: readonly NamedSortKey[],
  ) {
    const terms = order.map(({ name, descending }) => (descending ? `-${name}` : name));
    const hash = createHash("sha256").update([resource, ...terms].join());
    this.#mark = hash.digest("base64url").slice(0, 6);
  }

  encode(place: WireRow): string {
    return Buffer.from(JSON.stringify([this.#mark, ...place])).toString("base64url");
  }

  /** Throws InvalidInput, about `argument`, for anything that the database would not accept. */
  decode(cursor: unknown, argument: string): WireRow {
    const refusal = (message: string) => invalidInput([argument], "invalid_cursor", message);
    const [mark, ...place] = parse(cursor) ?? [];
    if (typeof mark === "string" && mark !== this.#mark) {
      throw refusal("is a cursor of another list or sort");
    }
    const sound =
      mark === this.#mark &&
      place.length === this.order.length &&
      this.order.every((key, index) => fits(place[index] ?? null, cursorType(key)));
    if (!sound) throw refusal("is not a cursor");
    return place;
  }
}

const isWire = (value: unknown): value is Wire => value === null || typeof value === "string";

function parse(cursor: unknown): WireRow | undefined {
  if (typeof cursor !== "string") return undefined;
  try {
    const parsed: unknown = JSON.parse(Buffer.from(cursor, "base64url").toString());
    return Array.isArray(parsed) && parsed.every(isWire) ? parsed : undefined;
  } catch {
    return undefined;
  }
}

/** Whether PostgreSQL could have spelled a value of the type in this way. */
function fits(wire: Wire, type: ValueType): boolean {
  if (wire === null) return type.nullable === true;
  const casts = (value: unknown) =>
    !(cast(value, { ...unbounded(type), id: true }) instanceof Problem);
  const notFinite = /^(NaN|-?Infinity)$/.test(wire) && type.native !== "money";
  switch (type.kind) {
    case "boolean":
      return wire === "true" || wire === "false";
    case "float": {
      const underflows = Number(wire) === 0 && !/^-?0$/.test(wire);
      const spelled = /^-?\d+(\.\d+)?(e[+-]?\d+)?$/.test(wire);
      return notFinite || (spelled && !underflows && casts(Number(wire)));
    }
    case "decimal":
      return notFinite || (/^-?\d+(\.\d{1,16383})?$/.test(wire) && casts(wire));
    case "date":
      return /^-?infinity$/.test(wire) || casts(wire);
    case "timestamp":
      return /^-?infinity$/.test(wire) || (wire.length <= 26 && casts(`${wire}Z`));
    case "time":
      return wire === "24:00:00" || (wire.length <= 15 && casts(wire));
    case "bytes":
      return wire.length % 2 === 0 && /^[\da-f]*$/.test(wire);
    case "enum":
      return type.enum?.values.some(({ stored }) => stored === wire) ?? false;
    default:
      return casts(wire);
  }
}
