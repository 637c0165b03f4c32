/** Relay connections: a resource's list, a named read's, or a relation's. */
import type { GraphQLResolveInfo } from "graphql";
import { named } from "../expression/build.js";
import type { Values } from "../model/model.js";
import { filterCondition } from "../pipeline/reads/filter.js";
import { type LazyPage, type Listing, preparePage } from "../pipeline/reads/page.js";
import type { ResourceDefinition } from "../resource/definition.js";
import type { Api } from "./api.js";
import { explain } from "./failures.js";
import type { FieldSpec, Inputs } from "./fields.js";
import { filterType, sortType } from "./filters.js";
import { inputsOf } from "./values.js";

const pageInfoType = ({ registry }: Api) =>
  registry.object({ name: "PageInfo", by: "Relay's page information", reuses: "Object" }, () => ({
    hasNextPage: { type: "Boolean" },
    hasPreviousPage: { type: "Boolean" },
    startCursor: { type: "String", nullable: true },
    endCursor: { type: "String", nullable: true },
  }));

/** graphql calls a property that is a function, so each is worked out only if it is selected. */
function pageInfoOf(page: LazyPage) {
  const cursorAt = (index: number) => async () => {
    const found = (await page.found().catch(explain)).at(index);
    return found ? page.cursorOf(found) : null;
  };
  return {
    hasNextPage: () => page.hasNextPage().catch(explain),
    hasPreviousPage: () => page.hasPreviousPage().catch(explain),
    startCursor: cursorAt(0),
    endCursor: cursorAt(-1),
  };
}

function connectionType(api: Api, { name }: ResourceDefinition, node: string): string {
  const { registry } = api;
  const edge = registry.object({ name: `${name}Edge`, by: `the edge of ${name}` }, () => ({
    cursor: { type: "String" },
    node: { type: node },
  }));
  const claim = { name: `${name}Connection`, by: `the connection of ${name}` };
  return registry.object<LazyPage>(claim, () => ({
    edges: {
      type: edge,
      list: true,
      resolve: (page) =>
        page
          .found()
          .then(
            (all) => all.map((it) => ({ node: it.record, cursor: page.cursorOf(it) })),
            explain,
          ),
    },
    nodes: {
      type: node,
      list: true,
      resolve: (page) => page.found().then((all) => all.map(({ record }) => record), explain),
    },
    pageInfo: { type: pageInfoType(api), resolve: pageInfoOf },
    totalCount: {
      type: "Int",
      description: "The rows of all pages. Counted only when it is selected.",
      resolve: (page) => page.totalCount().catch(explain),
    },
  }));
}

function pagingArguments(api: Api, resource: ResourceDefinition): Inputs {
  const { filters, sorts, pageSize, maxPageSize } = resource.reads;
  const size = { type: "Int", nullable: true };
  const cursor = { type: "String", nullable: true };
  return {
    ...(filters.length > 0 && { filter: { type: filterType(api, resource), nullable: true } }),
    ...(sorts.length > 0 && {
      sort: { type: sortType(api, resource), list: true, nullable: true },
    }),
    first: { ...size, description: `At most ${maxPageSize}. Default: ${pageSize}.` },
    after: cursor,
    last: { ...size, description: `At most ${maxPageSize}.` },
    before: cursor,
  };
}

type Opener = ReturnType<typeof preparePage>;

/** `node` is the name of the resource's object type. */
export function connectionField(api: Api, listing: Listing, node: string): FieldSpec<Values> {
  const { resource, read, relation } = listing;
  const { resources } = api.runtime;

  function prepare(args: Values): Opener {
    const condition = args.filter ? filterCondition(resources, resource, args.filter) : undefined;
    const sort = Array.isArray(args.sort) ? args.sort.map(String) : undefined;
    const filter = condition?.(named(resource.model));
    return preparePage(resources, listing, { paging: args, args, filter, sort });
  }

  // One place in a document, under one set of variables, has the same arguments for every parent.
  const executions = new WeakMap<object, Map<unknown, Opener>>();
  function shared(args: Values, { variableValues, fieldNodes: [place] }: GraphQLResolveInfo) {
    const openers = executions.get(variableValues) ?? new Map<unknown, Opener>();
    const opener = openers.get(place) ?? prepare(args);
    executions.set(variableValues, openers.set(place, opener));
    return opener;
  }

  return {
    type: connectionType(api, resource, node),
    args: { ...inputsOf(api.registry, read?.args ?? {}), ...pagingArguments(api, resource) },
    sizes: { pageSize: resource.reads.pageSize },
    resolve(parent, args, context, info) {
      try {
        const scope = api.scope(context);
        return relation ? shared(args, info)(scope, parent) : prepare(args)(scope);
      } catch (error) {
        return explain(error);
      }
    },
  };
}
