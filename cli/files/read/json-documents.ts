import { BrokenFile } from './broken-file';
import { type AddSpan, holdingSpans } from './held-spans';
import { holdJaegerSpans, withProcesses } from './jaeger-json';
import type { JsonStream } from './json-stream';
import { readResourceSpans } from './otlp-json';
import type { SpanConsumer } from './span-sink';
import { ZipkinRun } from './zipkin-run';

/** Of lists and envelopes around the spans. Two is the most that any format has. */
const MAX_WRAPPERS = 8;
/** The OpenTelemetry collector may write these to the same file as its traces. */
const OTHER_SIGNAL = /^resource_?(logs|metrics|profiles)$/i;
const ZIPKIN_NAMES = ['traceId', 'localEndpoint', 'binaryAnnotations'];

/**
 * Reads JSON documents, one after another, of any of the formats. Each object shows its format by
 * the names of its members, so lines, lists and envelopes need no telling apart.
 */
export class JsonDocuments {
  readonly #zipkin: ZipkinRun;

  constructor(
    private readonly json: JsonStream,
    private readonly sink: SpanConsumer,
  ) {
    this.#zipkin = new ZipkinRun(sink);
  }

  async read(): Promise<void> {
    if (!(await this.json.nextDocument())) throw new BrokenFile('it is empty');
    try {
      do await this.#any(0);
      while (await this.json.nextDocument());
    } finally {
      await this.#zipkin.flush();
    }
  }

  async #any(depth: number): Promise<void> {
    const { json } = this;
    const first = await json.peek();
    if (depth > MAX_WRAPPERS) throw new BrokenFile('no trace is nested this deep', json.where);
    if (first === '[') await json.items(() => this.#any(depth + 1));
    else await holdingSpans((hold) => this.#object(depth, hold));
  }

  async #object(depth: number, hold: AddSpan): Promise<AddSpan> {
    const { where, position } = this.json;
    let known = false;
    const others = await this.json.members((name) => {
      const read = this.#readerOf(name, depth, hold);
      known ||= read !== undefined;
      return read;
    });
    const names = Object.keys(others);
    if (!known && ZIPKIN_NAMES.some((name) => name in others)) {
      await this.#zipkin.add(others, where, this.json.position - position);
    } else {
      refuseErrorAnswer(others, where);
      if (!known && names.length > 0) throw unknownFormat(names, where);
    }
    return withProcesses(others.processes, where, this.sink);
  }

  #readerOf(name: string, depth: number, hold: AddSpan): (() => Promise<void>) | undefined {
    const { json, sink } = this;
    switch (name) {
      case 'data':
      case 'result':
        return () => this.#any(depth + 1);
      case 'spans':
        return () => holdJaegerSpans(json, sink, hold);
      case 'resourceSpans':
      case 'resource_spans':
        return () => json.items(() => readResourceSpans(json, sink));
      default:
        if (!OTHER_SIGNAL.test(name)) return undefined;
        return () => json.items(async () => void (await json.value()));
    }
  }
}

function unknownFormat(names: string[], where: string): BrokenFile {
  const shown = names.slice(0, 4).map((name) => JSON.stringify(name.slice(0, 40)));
  const cause = `an object with ${shown.join(', ')} is not Jaeger's, OTLP's or Zipkin's JSON`;
  return new BrokenFile(cause, where);
}

/** A saved answer of Jaeger's API may say that traces are missing from it. */
function refuseErrorAnswer({ errors, error }: Record<string, unknown>, where: string): void {
  const first = (Array.isArray(errors) ? errors[0] : error) as Record<string, unknown> | undefined;
  const message = first?.msg ?? first?.message;
  if (typeof message !== 'string') return;
  const cause = `this answer holds an error: ${JSON.stringify(message.slice(0, 200))}`;
  throw new BrokenFile(cause, where);
}
