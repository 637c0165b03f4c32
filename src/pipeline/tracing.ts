import { type Attributes, context, ROOT_CONTEXT, SpanStatusCode, trace } from "@opentelemetry/api";
import { ActionError } from "../errors/action-error.js";
import { dig } from "../errors/log.js";

const tracer = trace.getTracer("sluice-graphql");

/** Runs background work outside the span of whichever request happened to start it. */
export const untraced = <T>(work: () => T): T => context.with(ROOT_CONTEXT, work);

/** Runs the work in a span, and tells it whether anything is recording. No value is recorded. */
export function traced<T>(
  name: string,
  work: (recording: boolean) => Promise<T>,
  attributes?: Attributes,
): Promise<T> {
  const span = tracer.startSpan(name, { attributes });
  if (!span.isRecording()) return work(false);
  return context.with(trace.setSpan(context.active(), span), async () => {
    try {
      const value = await work(true);
      const code = dig(value, "error", "code");
      if (typeof code === "string") span.setAttribute("sluice.error", code);
      return value;
    } catch (error) {
      // A typed error is an answer, whether it was returned or thrown.
      if (error instanceof ActionError) {
        span.setAttribute("sluice.error", error.code);
      } else {
        span.setAttribute("error.type", error instanceof Error ? error.name : typeof error);
        span.setStatus({ code: SpanStatusCode.ERROR });
      }
      throw error;
    } finally {
      span.end();
    }
  });
}
