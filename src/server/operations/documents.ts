import {
  getOperationAST,
  GraphQLError,
  parse,
  specifiedRules,
  validate,
  type DocumentNode,
  type GraphQLSchema,
  type OperationDefinitionNode,
  type ValidationRule,
} from "graphql";
import { limitExceeded, type Limits } from "../limits.js";
import { Operation } from "./operation.js";
import { checkShape, tooDeep } from "./shape.js";
import { SizedCache } from "./sized-cache.js";

const CACHE_BYTES = 32 * 2 ** 20;
/** A token, its node and their location, on the heap. */
const BYTES_PER_TOKEN = 400;

/**
 * A longer document holds data, and will not be sent again. It is not cached, and its errors have
 * no locations: those double its memory, and finding each one means scanning every line.
 */
const isOneOff = (query: string) => query.length > 65_536 || query.split(/\r\n?|\n/).length > 2_000;

/** A parsed document whose shape is within the limits. */
class Document {
  valid = false;
  private readonly operations = new Map<OperationDefinitionNode, Operation>();
  private bytes = 0;

  constructor(
    readonly ast: DocumentNode,
    private readonly owner: Documents,
    private readonly cacheKey?: string,
  ) {
    checkShape(ast, owner.limits);
  }

  operation(name: string | null | undefined): Operation | undefined {
    const node = getOperationAST(this.ast, name);
    if (!node) return undefined;
    let operation = this.operations.get(node);
    if (!operation) {
      const { schema, limits } = this.owner;
      const onCompiled = (bytes: number) => this.grow(bytes);
      operation = new Operation({ schema, document: this.ast, node }, limits, onCompiled);
      this.operations.set(node, operation);
    }
    return operation;
  }

  /** Only valid documents are worth their place in the cache. */
  markValid(): void {
    this.valid = true;
    let tokens = 0;
    for (let token = this.ast.loc?.startToken ?? null; token; token = token.next) tokens += 1;
    this.grow(tokens * BYTES_PER_TOKEN + 4 * (this.cacheKey?.length ?? 0));
  }

  private grow(bytes: number): void {
    this.bytes += bytes;
    if (this.cacheKey !== undefined) this.owner.cache.set(this.cacheKey, this, this.bytes);
  }
}

/** Parses and validates within the limits, and remembers the documents that clients repeat. */
export class Documents {
  readonly cache = new SizedCache<Document>(CACHE_BYTES);
  private readonly byAst = new WeakMap<DocumentNode, Document>();

  constructor(
    readonly schema: GraphQLSchema,
    readonly limits: Limits,
  ) {}

  parse(query: string): DocumentNode {
    const cached = this.cache.get(query);
    if (cached) return cached.ast;
    const oneOff = isOneOff(query);
    return this.withinLimits(() => {
      const { tokens } = this.limits;
      const ast = parse(query, {
        maxLexicalTokens: tokens,
        maxComments: tokens,
        noLocation: oneOff,
      });
      this.byAst.set(ast, new Document(ast, this, oneOff ? undefined : query));
      return ast;
    });
  }

  /** What is known of a syntax tree, which may be one that a plugin made. */
  of(ast: DocumentNode): Document {
    const document = this.byAst.get(ast) ?? this.withinLimits(() => new Document(ast, this));
    this.byAst.set(ast, document);
    return document;
  }

  /** Like graphql's `validate`. Rules that plugins add run every time: they may vary by caller. */
  readonly validate = (
    schema: GraphQLSchema,
    ast: DocumentNode,
    rules: readonly ValidationRule[] = specifiedRules,
  ): readonly GraphQLError[] => {
    const document = this.of(ast);
    const known = document.valid && schema === this.schema;
    const pending = known ? rules.filter((rule) => !specifiedRules.includes(rule)) : rules;
    if (pending.length === 0) return [];
    const errors = this.withinLimits(() => validate(schema, ast, pending));
    if (errors.length === 0 && !document.valid && schema === this.schema) document.markValid();
    return errors;
  };

  /** Words graphql's own ways of giving up as the limits that they amount to. */
  private withinLimits<T>(work: () => T): T {
    try {
      return work();
    } catch (error) {
      // The stack overflowed.
      if (error instanceof RangeError) throw tooDeep(this.limits);
      if (
        error instanceof GraphQLError &&
        /(tokens|comments)\. Parsing aborted/.test(error.message)
      ) {
        throw limitExceeded(this.limits, "tokens", "The document is too long");
      }
      throw error;
    }
  }
}
