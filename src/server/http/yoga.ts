import type { ExecutionArgs, ExecutionResult, Source } from "graphql";
import { createYoga, isAsyncIterable, type GraphQLParams, type Plugin } from "graphql-yoga";
import type { Ticket } from "../admission.js";
import { maskErrors } from "../masking.js";
import type { Documents } from "../operations/documents.js";
import { checkVariables } from "../operations/variables.js";
import type { RequestContext } from "../service.js";
import type { Setup } from "../setup.js";
import { mapStream } from "./map-stream.js";

/** The key under which the endpoint hands Yoga what it has already read. */
export const received = Symbol("received");

interface ServerContext extends RequestContext {
  [received]: { params: unknown; ticket: Ticket; bodyLength: number };
}

/** A shorter body is cheap to quote, and cannot nest deeper than the stack. */
const LARGE_BODY = 8_192;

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
  function checkIfLarge(args: ExecutionArgs, context: ServerContext): void {
    if (context[received].bodyLength > LARGE_BODY) checkVariables(args, documents.limits);
  }

  return {
    onParse({ setParseFn }) {
      setParseFn((source: string | Source) =>
        documents.parse(typeof source === "string" ? source : source.body),
      );
    },
    onValidate({ setValidationFn }) {
      setValidationFn(documents.validate);
    },
    onSubscribe({ args, context }) {
      checkCost(args);
      checkIfLarge(args, context);
    },
    onExecute({ args, context, executeFn, setExecuteFn }) {
      checkCost(args);
      setExecuteFn((final: ExecutionArgs): unknown => {
        // A plugin may have swapped the schema or given a root value.
        const unchanged = final.schema === documents.schema && final.rootValue === undefined;
        const compiled = unchanged ? operationOf(final)?.compileIfRepeated() : undefined;
        const running = compiled?.run(final.variableValues, final.contextValue);
        if (running) return running;
        checkIfLarge(final, context);
        return executeFn(final);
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
    async onResultProcess(event) {
      const { result, resultProcessor } = event;
      if (!isAsyncIterable(result)) return;
      if (!resultProcessor) {
        // The client takes no stream. Yoga tells it so, but would leave the subscription open.
        await result[Symbol.asyncIterator]().return?.();
        return;
      }
      // Cancelling a reader of Yoga's own streams waits for the next event, which may never come.
      event.setResultProcessor(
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
    onResultProcess(event) {
      const { result, serverContext } = event;
      const mask = (one: ExecutionResult) =>
        maskErrors(one, serverContext.requestId, service.logger);
      if (isAsyncIterable(result)) event.setResult(mapStream(result, mask));
      else event.setResult(Array.isArray(result) ? result.map(mask) : mask(result));
    },
  };
}
