export function indent(text: string, width = 2): string {
  return text.replace(/^(?=.)/gm, " ".repeat(width));
}

/** Terms and their descriptions, aligned. */
export function columns(rows: readonly (readonly [string, string])[]): string {
  const width = Math.max(...rows.map(([term]) => term.length));
  return indent(rows.map(([term, text]) => `${term.padEnd(width)}  ${text}`).join("\n"));
}

/** A sentence, after a space, that offers the names closest to a wrong one. Empty if none is. */
export function suggestion(wrong: string, names: readonly string[]): string {
  const wanted = wrong.toLowerCase();
  const near = names
    .map((name) => ({ name, distance: editDistance(wanted, name.toLowerCase()) }))
    .filter(({ name, distance }) => distance <= 2 || name.toLowerCase().includes(wanted))
    .sort((a, b) => a.distance - b.distance)
    .slice(0, 5)
    .map(({ name }) => name);
  const list = new Intl.ListFormat("en", { type: "disjunction" }).format(near);
  return list && ` Did you mean ${list}?`;
}

function editDistance(from: string, to: string): number {
  let row = Array.from({ length: to.length }, (_, index) => index + 1);
  for (let done = 0; done < from.length; done++) {
    let [diagonal, left] = [done, done + 1];
    row = row.map((above, index) => {
      left = Math.min(above + 1, left + 1, diagonal + Number(from[done] !== to[index]));
      diagonal = above;
      return left;
    });
  }
  return row.at(-1) ?? from.length;
}
