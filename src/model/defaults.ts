import { randomUUID } from "node:crypto";
import cuid1 from "@bugsnag/cuid";
import { createId as cuid2 } from "@paralleldrive/cuid2";
import { nanoid } from "nanoid";
import { ulid } from "ulid";
import { v7 as uuid7 } from "uuid";
import type { Field, Generator } from "./metadata.js";
import { toWire, type Wire } from "./wire.js";

const generators: Record<Generator, (argument: number | undefined, now: Date) => unknown> = {
  now: (_, now) => now,
  uuid: (version) => (version === 7 ? uuid7() : randomUUID()),
  cuid: (version) => (version === 2 ? cuid2() : cuid1()),
  ulid: () => ulid(),
  nanoid: (length) => nanoid(length),
};

/** Whether the Prisma client, not the database, fills the field in when a create leaves it out. */
export const hasClientDefault = (field: Field) =>
  field.updatedAt === true || (field.default !== undefined && field.default.from !== "database");

/** The value that the Prisma client would write for a field left out of a create. */
export function clientDefault(field: Field, now: Date): Wire {
  const rule = field.default;
  if (rule?.from === "literal") return rule.wire;
  if (rule?.from === "generator") {
    return toWire(generators[rule.name](rule.argument, now), field.type);
  }
  return field.updatedAt ? toWire(now, field.type) : null;
}

/** Whether a create fails without a value for the field. */
export const isRequired = ({ type, default: rule, updatedAt }: Field) =>
  !type.nullable && !type.list && !rule && !updatedAt;
