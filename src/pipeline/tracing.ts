import { type Attributes, context, SpanStatusCode, trace } from "@opentelemetry/api";
import { dig } from "../errors/log.js";

const tracer = trace.getTracer("sluice-graphql");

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
      span.setAttribute("error.type", error instanceof Error ? error.name : typeof error);
      span.setStatus({ code: SpanStatusCode.ERROR });
      throw error;
    } finally {
      span.end();
    }
  });
}
