import type { ExecutionArgs, ExecutionResult, Source } from "graphql";
import {
  createYoga,
  isAsyncIterable,
  mapAsyncIterator,
  type GraphQLParams,
  type Plugin,
} from "graphql-yoga";
import type { Ticket } from "../admission.js";
import { maskErrors } from "../masking.js";
import type { Documents } from "../operations/documents.js";
import type { RequestContext } from "../service.js";
import type { Setup } from "../setup.js";

/** The key under which the endpoint hands Yoga what it has already read. */
export const received = Symbol("received");

interface ServerContext extends RequestContext {
  [received]: { params: unknown; ticket: Ticket };
}

type ServerPlugin = Plugin<ServerContext, ServerContext>;

/** Yoga, without the parts that the router has already seen to. */
export function createYogaServer(setup: Setup, documents: Documents) {
  return createYoga<ServerContext>({
    schema: setup.service.schema,
    graphqlEndpoint: "*",
    // Yoga would answer any URL that ends in this, so it is one that none can.
    healthCheckEndpoint: " ",
    cors: false,
    graphiql: false,
    landingPage: false,
    logging: false,
    maskedErrors: false,
    maxRequestBodySize: false,
    parserAndValidationCache: false,
    plugins: [
      useReceivedParams(),
      useDocuments(documents),
      useSubscriptions(setup),
      ...(setup.plugins ?? []),
      useMasking(setup),
    ],
  });
}

function useReceivedParams(): ServerPlugin {
  return {
    onRequestParse({ serverContext, setRequestParser }) {
      // Yoga checks their shape next, and words the refusal.
      setRequestParser(() => serverContext[received].params as GraphQLParams);
    },
  };
}

/** Parses, validates and runs through the cache of documents, and so within the limits. */
function useDocuments(documents: Documents): ServerPlugin {
  const operationOf = ({ document, operationName }: ExecutionArgs) =>
    documents.of(document).operation(operationName);
  const checkCost = (args: ExecutionArgs) => operationOf(args)?.checkCost(args.variableValues);

  return {
    onParse({ setParseFn }) {
      setParseFn((source: string | Source) =>
        documents.parse(typeof source === "string" ? source : source.body),
      );
    },
    onValidate({ setValidationFn }) {
      setValidationFn(documents.validate);
    },
    onSubscribe({ args }) {
      checkCost(args);
    },
    onExecute({ args, executeFn, setExecuteFn }) {
      checkCost(args);
      setExecuteFn((final: ExecutionArgs): unknown => {
        // A plugin may have swapped the schema or given a root value.
        const unchanged = final.schema === documents.schema && final.rootValue === undefined;
        const compiled = unchanged ? operationOf(final)?.compileIfRepeated() : undefined;
        return compiled?.run(final.variableValues, final.contextValue) ?? executeFn(final);
      });
    },
  };
}

function useSubscriptions({ service, admission }: Setup): ServerPlugin {
  return {
    onSubscribe({ context }) {
      context[received].ticket.subscribe();
      return {
        onSubscribeResult() {
          // It was still opening when the others were ended.
          if (admission.draining) service.endSubscriptions();
        },
      };
    },
    onResultProcess({ result, resultProcessor, setResultProcessor }) {
      if (!resultProcessor || !isAsyncIterable(result)) return;
      // Cancelling a reader of Yoga's own streams waits for the next event, which may never come.
      setResultProcessor(
        (stream, fetchAPI, mediaType) =>
          resultProcessor(stream, { ...fetchAPI, Response, ReadableStream }, mediaType),
        "text/event-stream",
      );
    },
  };
}

/** Yoga's own masking cannot tell which request an error belongs to. */
function useMasking({ service }: Setup): ServerPlugin {
  return {
    onResultProcess({ result, setResult, serverContext }) {
      const mask = (one: ExecutionResult) =>
        maskErrors(one, serverContext.requestId, service.logger);
      if (isAsyncIterable(result)) setResult(mapAsyncIterator(result, mask));
      else setResult(Array.isArray(result) ? result.map(mask) : mask(result));
    },
  };
}
