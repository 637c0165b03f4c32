// Ids are derived from row numbers, so the load can name any seeded row without reading it.
const prefix = "00000000-0000-7000-8000-";

export const idOf = (row) => prefix + row.toString(16).padStart(12, "0");

/** The SQL twin of `idOf`. */
export const sqlIdOf = (row) => `('${prefix}' || lpad(to_hex(${row}), 12, '0'))::uuid`;

/** An id that no seed and no call ever writes. */
export const missingId = `${prefix}ffffffffffff`;

export const randomBelow = (bound) => Math.floor(Math.random() * bound);

export async function countRows(database, table) {
  const { rows } = await database.query(`SELECT count(*)::int AS count FROM "${table}"`);
  return rows[0].count;
}
