import { readOtlpJson } from '../../../proto/otlp/json-decoder';
import type { AddSpan } from './held-spans';
import type { JsonStream } from './json-stream';
import { resourceGroup, scopeGroup } from './otlp-groups';
import { orBroken, type SpanConsumer, usable } from './span-sink';

const SCOPE_LIST = /^(scope|instrumentation_?library)_?spans$/i;

// The server's decoder reads whole requests, so each piece is wrapped as one. A resource or a scope
// is taken from a stand-in span.
const STAND_IN = { traceId: '1', spanId: '1' };

function decode(resource: object, scope: object, span: unknown) {
  const scopeSpans = [{ ...scope, spans: [span] }];
  return readOtlpJson({ resourceSpans: [{ ...resource, scopeSpans }] });
}

/** Reads one item of `resourceSpans`, of any size. */
export function readResourceSpans(json: JsonStream, sink: SpanConsumer): Promise<void> {
  return resourceGroup(
    (span) => sink.add(span),
    async (add) => {
      const { where } = json;
      const readScopes = () => json.items(() => readScopeSpans(json, sink, add));
      const others = await json.members((name) => (SCOPE_LIST.test(name) ? readScopes : undefined));
      return orBroken(where, () => decode(others, {}, STAND_IN).spans[0].resource);
    },
  );
}

function readScopeSpans(
  json: JsonStream,
  sink: SpanConsumer,
  addToResource: AddSpan,
): Promise<void> {
  return scopeGroup(addToResource, async (add) => {
    const { where } = json;
    const readSpan = async (): Promise<void> => {
      const { where } = json;
      const item = await json.value();
      for (const span of usable(where, sink, () => decode({}, {}, item))) await add(span);
    };
    const readSpans = () => json.items(readSpan);
    const others = await json.members((name) => (name === 'spans' ? readSpans : undefined));
    return orBroken(where, () => decode({}, others, STAND_IN).spans[0].scope);
  });
}
