/** Pages of rows, found by their place in an order rather than by an offset. */
import { InvalidInput, invalidInput } from "../../errors/built-in.js";
import { and, constant, named } from "../../expression/build.js";
import type { Node } from "../../expression/node.js";
import { castFields } from "../../model/cast.js";
import type { Relation, Values } from "../../model/model.js";
import { INT } from "../../model/value-type.js";
import type { Wire } from "../../model/wire.js";
import { type Bound, reversed } from "../../postgres/reads/keyset.js";
import { type Selection, summarySelector } from "../../postgres/reads/select.js";
import type { ResourceDefinition } from "../../resource/definition.js";
import { ruleCondition } from "../../resource/policy.js";
import type { NamedRead } from "../../resource/read-builder.js";
import { inTenant, isShown, passesReadPolicy } from "../../resource/visibility.js";
import { isFoundBy, type Resources, secure } from "./access.js";
import { Cursors } from "./cursor.js";
import { byFields, keyFor } from "./lookup.js";
import { orderOf } from "./order.js";
import { type Found, recordsBatch } from "./records.js";
import type { Batch, ReadScope } from "./scope.js";

/** Which rows there are to page through: a relation's, a named read's, or else all. */
export interface Listing {
  readonly resource: ResourceDefinition;
  readonly relation?: Relation;
  readonly read?: NamedRead;
}

export interface PageRequest {
  /** Has `first`, `last`, `after` and `before`, as the caller gave them. */
  readonly paging: Values;
  /** Has a named read's arguments, as the caller gave them. */
  readonly args: Values;
  /** Already limited to what the caller may see. */
  readonly filter?: Node;
  readonly sort?: readonly string[];
}

/** Each part is read when it is first asked for. */
export interface LazyPage {
  readonly found: () => Promise<Found[]>;
  readonly cursorOf: (found: Found) => string;
  readonly hasNextPage: () => Promise<boolean>;
  readonly hasPreviousPage: () => Promise<boolean>;
  readonly totalCount: () => Promise<number>;
}

function once<T extends object>(make: () => T) {
  let made: T | undefined;
  return () => (made ??= make());
}

function castRequest({ resource, read }: Listing, request: PageRequest) {
  const size = { ...INT, nullable: true, min: 0, max: resource.reads.maxPageSize };
  const sizes = castFields(request.paging, { first: size, last: size });
  const args = castFields(request.args, read?.args ?? {});
  const issues = [...sizes.problems, ...args.problems].map(({ path, code, message }) => ({
    path: [...path],
    code,
    message,
  }));
  if (issues.length > 0) throw new InvalidInput({ issues });

  const [first, last] = [sizes.values.first, sizes.values.last].map((value) =>
    typeof value === "number" ? value : undefined,
  );
  if (first !== undefined && last !== undefined) {
    throw invalidInput(["last"], "conflict", "cannot be given together with first");
  }
  return { first, last, args: args.values };
}

function conditionOf(resources: Resources, { resource, relation, read }: Listing): Node {
  const row = named(resource.model);
  if (!read) return isFoundBy(resource, relation?.targetFields ?? [], row);
  return and(
    inTenant(resource, row),
    read.rule
      ? ruleCondition(read.rule, `reads ${resource.name} by ${read.name}`, row)
      : passesReadPolicy(resource, row),
    read.seesArchived ? constant(true) : isShown(resource, row),
    secure(resources, read.where),
  );
}

function summaryBatch(selection: Selection, summary: "count" | "exists", args: Values) {
  const select = summarySelector(selection, summary);
  const batch: Batch<Wire> = { run: (client, source) => select(client, { ...source, args }) };
  return batch;
}

/**
 * Checks a request, or throws InvalidInput. The pages that the result opens, one for each parent
 * record of a relation, are read together.
 */
export function preparePage(resources: Resources, listing: Listing, request: PageRequest) {
  const { resource, read, relation = byFields(resource.model, []) } = listing;
  const { first, last, args } = castRequest(listing, request);
  const sort = request.sort?.length ? request.sort : (read?.sort ?? resource.reads.defaultSort);
  const order = orderOf(resources, resource, sort);
  const cursors = new Cursors(resource.name, order);

  const boundOf = (name: "after" | "before"): Bound | undefined => {
    const cursor = request.paging[name] ?? undefined;
    if (cursor === undefined) return undefined;
    const at = cursors.decode(cursor, name);
    return { name, at, order: name === "after" ? order : reversed(order) };
  };
  const [after, before] = [boundOf("after"), boundOf("before")];
  const backward = last !== undefined || (first === undefined && !after && before !== undefined);
  const size = first ?? last ?? resource.reads.pageSize;

  const where = and(conditionOf(resources, listing), request.filter ?? constant(true));
  const rows = once(() => {
    const bounds = [after, before].filter((bound) => bound !== undefined);
    // One row more than the page tells whether another page follows.
    const shape = { order: backward ? reversed(order) : order, limit: size + 1, args };
    return recordsBatch(resource, { relation, where, bounds }, shape);
  });
  const count = once(() => summaryBatch({ relation, where }, "count", args));
  const outside = (bound: Bound | undefined) =>
    bound &&
    once(() => {
      const bounds = [{ ...bound, order: reversed(bound.order), inclusive: true }];
      return summaryBatch({ relation, where, bounds }, "exists", args);
    });
  const [earlier, later] = [outside(after), outside(before)];

  return (scope: ReadScope, parent: Values = {}): LazyPage => {
    const key = keyFor(relation, parent);
    const open = (read?.rule ?? resource.rules.read).allows(scope.caller) && !key.includes(null);
    const fetched = once(async () => (open ? scope.load(rows(), key) : []));
    const goesOn = async (ahead: boolean, beyond: typeof earlier) =>
      (ahead && (await fetched()).length > size) ||
      (open && beyond !== undefined && (await scope.load(beyond(), key)) === "true");
    return {
      async found() {
        const page = (await fetched()).slice(0, size);
        return backward ? page.reverse() : page;
      },
      cursorOf: ({ place }) => cursors.encode(place),
      hasNextPage: () => goesOn(!backward, later),
      hasPreviousPage: () => goesOn(backward, earlier),
      totalCount: async () => (open ? Number(await scope.load(count(), key)) : 0),
    };
  };
}

/** The first record of a named read, or null. */
export async function findFirst(scope: ReadScope, listing: Listing, args: Values) {
  const page = preparePage(scope.runtime.resources, listing, { paging: { first: 1 }, args });
  return (await page(scope).found())[0]?.record ?? null;
}
