import { readZipkinJson } from '../../../proto/zipkin/json-decoder';
import { BrokenFile } from './broken-file';
import { holdingSpans } from './held-spans';
import { holdJaegerSpans, withProcesses } from './jaeger-json';
import type { JsonStream } from './json-stream';
import { readResourceSpans } from './otlp-json';
import { type SpanSink, usable } from './span-sink';

/** Of lists and envelopes around the spans. Three is the most that any format has. */
const MAX_WRAPPERS = 8;
/** The OpenTelemetry collector may write these to the same file as its traces. */
const OTHER_SIGNAL = /^resource_?(logs|metrics|profiles)$/i;
const ZIPKIN_NAMES = ['traceId', 'localEndpoint', 'binaryAnnotations'];

/**
 * Reads JSON documents, one after another, of any of the formats. Each object shows its format by
 * the names of its members, so lines, lists and envelopes need no telling apart.
 */
export async function readJsonDocuments(json: JsonStream, sink: SpanSink): Promise<void> {
  let documents = 0;
  for (; await json.nextDocument(); documents++) await readAny(json, sink, 0);
  if (documents === 0) throw new BrokenFile('it is empty');
}

async function readAny(json: JsonStream, sink: SpanSink, depth: number): Promise<void> {
  const first = await json.peek();
  if (depth > MAX_WRAPPERS) throw new BrokenFile('this is nested too deep for a trace', json.where);
  if (first === '[') await json.items(() => readAny(json, sink, depth + 1));
  else await readObject(json, sink, depth);
}

function readObject(json: JsonStream, sink: SpanSink, depth: number): Promise<void> {
  const { where } = json;
  return holdingSpans(async (hold) => {
    let known = false;
    const readerOf = (name: string): (() => Promise<void>) | undefined => {
      if (name === 'spans') return () => holdJaegerSpans(json, sink, hold);
      if (name === 'data' || name === 'result') return () => readAny(json, sink, depth + 1);
      if (name === 'resourceSpans' || name === 'resource_spans') {
        return () => json.items(() => readResourceSpans(json, sink));
      }
      if (OTHER_SIGNAL.test(name)) return () => json.items(async () => void (await json.value()));
      return undefined;
    };
    const others = await json.members((name) => {
      const read = readerOf(name);
      known ||= read !== undefined;
      return read;
    });
    refuseErrorAnswer(others, where);
    const names = Object.keys(others);
    if (!known && ZIPKIN_NAMES.some((name) => name in others)) {
      for (const span of usable(readZipkinJson([others]), where, sink)) await sink.add(span);
    } else if (!known && names.length > 0) {
      const shown = names.slice(0, 4).map((name) => JSON.stringify(name.slice(0, 40)));
      const cause = `an object with ${shown.join(', ')} is not Jaeger's, OTLP's or Zipkin's JSON`;
      throw new BrokenFile(cause, where);
    }
    return withProcesses(others.processes, where, sink);
  });
}

/** A saved answer of Jaeger's API may say that traces are missing from it. */
function refuseErrorAnswer({ errors, error }: Record<string, unknown>, where: string): void {
  const first = (Array.isArray(errors) ? errors[0] : error) as Record<string, unknown> | undefined;
  const message = first?.msg ?? first?.message;
  if (typeof message !== 'string') return;
  throw new BrokenFile(
    `this answer holds an error: ${JSON.stringify(message.slice(0, 200))}`,
    where,
  );
}
