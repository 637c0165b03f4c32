/** Adds types and fields to a Pothos builder by name, and refuses two things with one name. */
import type { AnyErrorClass } from "../errors/action-error.js";
import { DefinitionError } from "../errors/definition-error.js";
import type { Builder, FieldBuilder, Fields, FieldSpec, Inputs } from "./fields.js";
import { inputOptions, mapValues, outputFields } from "./fields.js";

/** What wants a name. */
export interface Claim {
  readonly name: string;
  /** As in "the input of Quota.consume". */
  readonly by: string;
  /** How to give it another name, if the user can. */
  readonly fix?: string;
  /** Claims of one name are for one type if they agree on this. Default: `by`. */
  readonly identity?: unknown;
  /** A type of this kind that the user's builder already has under the name will do. */
  readonly reuses?: "Scalar" | "Enum" | "Object";
  readonly description?: string;
}

export const upperFirst = (name: string) => name.charAt(0).toUpperCase() + name.slice(1);

type Root = "Query" | "Mutation" | "Subscription";

const BUILT_IN = ["ID", "Int", "Float", "String", "Boolean", "Query", "Mutation", "Subscription"];

function clash(what: string, first: Pick<Claim, "by" | "fix">, second: Claim): never {
  const fixes = [...new Set([second.fix, first.fix])].filter((fix) => fix !== undefined);
  throw new DefinitionError(
    `The GraphQL ${what} would be both ${first.by} and ${second.by}. ` +
      `To mend this, ${fixes.join(", or ") || "rename one of them"}.`,
  );
}

function checkSpelling(name: string, { by, fix }: Claim) {
  if (/^(?!__)[a-z_]\w*$/i.test(name)) return;
  throw new DefinitionError(`"${name}", for ${by}, is not a GraphQL name; ${fix ?? "rename it"}.`);
}

export class Registry {
  readonly #types = new Map<string, Claim>();
  readonly #rootFields = new Map<string, Claim>();
  readonly #roots: Partial<Record<Root, string>> = {};

  constructor(
    readonly builder: Builder,
    /** The builder's names for types, where they differ from ours. */
    private readonly renamed: ReadonlyMap<string, string> = new Map(),
  ) {}

  /** Returns the type's name in the builder, having called `define` if there is no such type yet. */
  type(claim: Claim, define: (name: string) => void): string {
    const name = this.renamed.get(claim.name) ?? claim.name;
    const earlier = this.#types.get(name);
    if (earlier) {
      const same = (earlier.identity ?? earlier.by) === (claim.identity ?? claim.by);
      return same ? name : clash(`type ${name}`, earlier, claim);
    }
    checkSpelling(name, claim);
    if (BUILT_IN.includes(name)) clash(`type ${name}`, { by: "a type of GraphQL's own" }, claim);
    this.#types.set(name, claim);

    const existing = this.builder.configStore.typeConfigs.get(name);
    if (!existing) define(name);
    else if (existing.graphqlKind !== claim.reuses) {
      const fix = `pass types: { ${claim.name}: "AnotherName" } to addResources`;
      clash(`type ${name}`, { by: "a type of your builder", fix }, claim);
    }
    return name;
  }

  object<Parent>(claim: Claim, fieldsOf: () => Fields<Parent>): string {
    return this.type(claim, (name) => {
      const fields = fieldsOf();
      const { description } = claim;
      this.builder.objectType(name, { description, fields: (t) => outputFields(t, fields) });
    });
  }

  /** Registered under its class, so that the user's own fields can list it in `errors`. */
  error(claim: Claim, errorClass: AnyErrorClass, implemented: string, fieldsOf: () => Fields) {
    return this.type(claim, (name) => {
      const fields = fieldsOf();
      const ref = this.builder.objectType(name, {
        description: claim.description,
        interfaces: [implemented],
        fields: (t) => outputFields(t, fields),
      });
      this.builder.configStore.associateParamWithRef(errorClass, ref);
    });
  }

  interface(claim: Claim, fields: Fields): string {
    return this.type(claim, (name) => {
      const { description } = claim;
      this.builder.interfaceType(name, { description, fields: (t) => outputFields(t, fields) });
    });
  }

  input(claim: Claim, fieldsOf: (name: string) => Inputs): string {
    return this.type(claim, (name) => {
      const fields = fieldsOf(name);
      this.builder.inputType(name, {
        description: claim.description,
        fields: (t) => mapValues(fields, (spec) => t.field(inputOptions(spec))),
      });
    });
  }

  enum(claim: Claim, values: Record<string, { value: string; description?: string }>): string {
    return this.type(claim, (name) => {
      for (const value of Object.keys(values)) checkSpelling(value, claim);
      this.builder.enumType(name, { description: claim.description, values });
    });
  }

  rootField(root: Root, claim: Claim, spec: FieldSpec) {
    const { builder } = this;
    const place = `${root}.${claim.name}`;
    const earlier = this.#rootFields.get(place);
    if (earlier) clash(`field ${place}`, earlier, claim);
    checkSpelling(claim.name, claim);
    this.#rootFields.set(place, claim);

    const owner = (this.#roots[root] ??= this.#rootType(root));
    const fields = (t: FieldBuilder) => {
      // Pothos learns the names of the user's fields only as it builds the schema.
      if (builder.configStore.getFields(owner).has(claim.name)) {
        const fix = "leave it out with the resources and mutations options of addResources";
        clash(`field ${place}`, { by: "a field of your builder", fix }, claim);
      }
      return outputFields(t, { [claim.name]: spec });
    };
    if (root === "Query") builder.queryFields(fields);
    else if (root === "Mutation") builder.mutationFields(fields);
    else builder.subscriptionFields(fields);
  }

  /** The user's builder may have it already, and under any name. */
  #rootType(root: Root): string {
    const { builder } = this;
    const existing = [...builder.configStore.typeConfigs.values()].find((it) => it.kind === root);
    if (existing) return existing.name;
    if (root === "Query") return builder.queryType({}).name;
    return (root === "Mutation" ? builder.mutationType({}) : builder.subscriptionType({})).name;
  }
}
