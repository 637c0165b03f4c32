import fc from "fast-check";
import { Prisma } from "../fixtures/awkward/generated/prisma/client.js";

const awkwardCharacter = fc.constantFrom(..."ab '\"\\{},$%\n\té😀\u2028");
const textUpTo = (maxLength: number) => fc.string({ unit: awkwardCharacter, maxLength });
const text = fc.oneof(textUpTo(12), fc.constantFrom("NULL", "null", "true", "2030-01-01"));
const bits = (minLength: number, maxLength: number) =>
  fc.string({ unit: fc.constantFrom("0", "1"), minLength, maxLength });

const int = fc.integer();
const bigInt = fc.bigInt(-(2n ** 63n), 2n ** 63n - 1n);
const finite = { noNaN: true, noDefaultInfinity: true };
// The Prisma client rounds a float to 16 digits as it writes.
const float = fc
  .double({ ...finite, min: -1e308, max: 1e308 })
  .map((n) => Number(n.toPrecision(15)));
const real = fc.float(finite).filter((value) => !Object.is(value, -0));
const decimal = (digits: number, scale: number) =>
  fc
    .bigInt(-(10n ** BigInt(digits)), 10n ** BigInt(digits))
    .map((whole) => new Prisma.Decimal(`${whole}e-${scale}`));
const date = fc.date({
  min: new Date("1000-01-01"),
  max: new Date("9999-12-30"),
  noInvalidDate: true,
});
const bytes = fc.uint8Array({ maxLength: 8 });
const mood = fc.constantFrom("HAPPY", "SAD", "NULL", "PLAIN");
const size = fc.constantFrom("SMALL", "LARGE");

const leaf = fc.oneof(text, int, fc.boolean(), fc.constantFrom(0.1, -1.5e-7));
const inner = fc.oneof(leaf, fc.constant(null));
const json = fc.oneof(leaf, fc.array(inner), fc.dictionary(text, inner, { noNullPrototype: true }));
const jsonOrNull = fc.oneof(json, fc.constantFrom(Prisma.JsonNull, Prisma.DbNull));

const mapped = (arbitraries, change) =>
  Object.fromEntries(Object.entries(arbitraries).map(([name, each]) => [name, change(each)]));
const orNull = (arbitraries) => mapped(arbitraries, (each) => fc.option(each));

/** Values for every column of the awkward schema's three wide models. */
export const columns = {
  Scalars: {
    ...orNull({ string: text, int, bigInt, float, boolean: fc.boolean(), dateTime: date }),
    ...orNull({ decimal: decimal(50, 32), bytes, mood, size }),
    json: jsonOrNull,
  },
  Natives: {
    ...orNull({
      text,
      char: textUpTo(4),
      varChar: textUpTo(8),
      bit: bits(4, 4),
      varBit: bits(0, 8),
      uuid: fc.mixedCase(fc.uuid()),
      xml: fc.constantFrom("<a b='c'>d &amp; é</a>", "plain"),
      inet: fc.oneof(fc.ipV4(), fc.constantFrom("10.0.0.1/8", "2001:db8::1", "::1/64")),
      citext: fc.mixedCase(text),
      boolean: fc.boolean(),
      integer: int,
      smallInt: fc.integer({ min: -32_768, max: 32_767 }),
      oid: fc.nat(),
      bigInt,
      double: float,
      real,
      decimal: decimal(10, 3),
      numeric: decimal(40, 20),
      money: decimal(4, 2).map((amount) => amount.abs()),
      ...{ timestamp: date, seconds: date, timestamptz: date, date, time: date, timetz: date },
      bytes,
    }),
    json: jsonOrNull,
    jsonb: jsonOrNull,
  },
  Lists: mapped(
    {
      ...{ strings: text, varChars: textUpTo(8), uuids: fc.uuid(), ints: int, bigInts: bigInt },
      ...{ floats: float, decimals: decimal(50, 32), booleans: fc.boolean() },
      ...{ dateTimes: date, timestamptzs: date, dates: date, times: date },
      ...{ jsons: json, bytes, moods: mood, sizes: size },
    },
    (each) => fc.array(each, { maxLength: 3 }),
  ),
};
