import { Problem } from "./problem.js";

const DAY = 86_400_000;
const DATE = String.raw`\d{4}-\d\d-\d\d`;
const TIME = String.raw`([01]\d|2[0-3]):[0-5]\d:[0-5]\d(\.\d+)?`;
const DATE_PATTERN = new RegExp(`^${DATE}$`);
const TIME_PATTERN = new RegExp(`^${TIME}$`);
const TIMESTAMP_PATTERN = new RegExp(String.raw`^${DATE}T${TIME}(Z|[+-]\d\d:\d\d)$`, "i");

/** `Date` would turn 30 February into 2 March. */
const dayExists = (text: string) =>
  new Date(`${text.slice(0, 10)}T00:00:00Z`).getUTCDate() === Number(text.slice(8, 10));

function instant(value: unknown, pattern: RegExp, form: string): Date | Problem {
  const spelled = typeof value === "string" && pattern.test(value) && dayExists(value);
  const date = spelled ? new Date(value) : value;
  if (!(date instanceof Date) || Number.isNaN(date.getTime())) {
    return new Problem("invalid_format", `must be ${form}`);
  }
  const year = date.getUTCFullYear();
  return year >= 1 && year <= 9999 ? date : new Problem("out_of_range", "is out of range");
}

export const castTimestamp = (value: unknown) =>
  instant(value, TIMESTAMP_PATTERN, "a real date and time, as in 2030-01-31T09:30:00Z");

export function castDate(value: unknown) {
  const date = instant(value, DATE_PATTERN, "a real date, as in 2030-01-31");
  return date instanceof Problem ? date : new Date(Math.floor(date.getTime() / DAY) * DAY);
}

export function castTime(value: unknown) {
  const spelled = typeof value === "string" && TIME_PATTERN.test(value);
  const date = instant(
    spelled ? `1970-01-01T${value}Z` : value,
    TIMESTAMP_PATTERN,
    "a time, as in 09:30:00",
  );
  return date instanceof Problem ? date : new Date(((date.getTime() % DAY) + DAY) % DAY);
}
