import { toJsonTrace } from '../../../proto/jaeger/json-encoder';
import { toOtlpJson } from '../../../proto/otlp/json-encoder';
import { encodeOtlpProtobuf } from '../../../proto/otlp/protobuf-encoder';
import { RequestTag } from '../../../proto/otlp/protobuf-schema';
import type { Span } from '../../../proto/span';
import { toZipkinJson } from '../../../proto/zipkin/json-encoder';
import type { FormatName } from './format-names';

type Batches = AsyncIterable<Span[]>;

interface Format {
  /** Whether the spans of a trace must come one after another. */
  readonly byTrace: boolean;
  encode(batches: Batches): AsyncIterable<string | Buffer>;
  /** Where any number of parts is a valid file: a part's start, which shows that more was due. */
  readonly truncationMarker?: string | Buffer;
}

export const FORMATS: Record<FormatName, Format> = {
  'otlp-json': {
    byTrace: false,
    encode: (batches) =>
      jsonList('{"resourceSpans":[', batches, (spans) => toOtlpJson(spans).resourceSpans, ']}'),
  },
  'otlp-jsonl': {
    byTrace: false,
    encode: (batches) => parts(batches, jsonLine, jsonLine([])),
    truncationMarker: '{',
  },
  'otlp-proto': {
    byTrace: false,
    encode: (batches) => parts(batches, encodeOtlpProtobuf, EMPTY_REQUEST),
    truncationMarker: Buffer.of(RequestTag.ResourceSpans, 1),
  },
  'jaeger-json': {
    byTrace: true,
    encode: (batches) =>
      jsonList('{"data":[', traces(batches), (spans) => [toJsonTrace(spans)], ']}'),
  },
  'zipkin-json': {
    byTrace: false,
    encode: (batches) => jsonList('[', batches, toZipkinJson, ']'),
  },
};

/** With one empty group, because a file of no bytes looks like a failure. */
const EMPTY_REQUEST = Buffer.of(RequestTag.ResourceSpans, 0);

function jsonLine(spans: Span[]): string {
  return `${JSON.stringify(toOtlpJson(spans))}\n`;
}

async function* parts<Part>(batches: Batches, encode: (spans: Span[]) => Part, empty: Part) {
  let any = false;
  for await (const spans of batches) {
    any = true;
    yield encode(spans);
  }
  if (!any) yield empty;
}

/** One item a line. */
async function* jsonList(
  start: string,
  batches: Batches,
  itemsOf: (spans: Span[]) => object[],
  end: string,
): AsyncGenerator<string> {
  let any = false;
  for await (const spans of batches) {
    const lines = itemsOf(spans).map((item) => JSON.stringify(item));
    yield `${any ? ',' : start}\n${lines.join(',\n')}`;
    any = true;
  }
  yield `${any ? '\n' : start}${end}\n`;
}

async function* traces(batches: Batches): AsyncGenerator<Span[]> {
  let trace: Span[] = [];
  for await (const spans of batches) {
    for (const span of spans) {
      if (trace.length > 0 && trace[0].traceId !== span.traceId) {
        yield trace;
        trace = [];
      }
      trace.push(span);
    }
  }
  if (trace.length > 0) yield trace;
}
