import { DecodedBatch } from '../../../proto/decoded-batch';
import { readJaegerProcess, readJaegerSpan } from '../../../proto/jaeger/json-decoder';
import { objectOf, textOf } from '../../../proto/json/json-values';
import { newResource, type Resource } from '../../../proto/span';
import type { AddSpan } from './held-spans';
import type { JsonStream } from './json-stream';
import { orBroken, type SpanConsumer, usable } from './span-sink';

/** Reads a trace's `spans`. Each is held with its `processID` in place of a service's name. */
export function holdJaegerSpans(
  json: JsonStream,
  sink: SpanConsumer,
  hold: AddSpan,
): Promise<void> {
  return json.items(async () => {
    const { where } = json;
    const item = await json.value();
    const batch = new DecodedBatch();
    let hasProcess = false;
    batch.tryAdd(() => {
      const { process, processID } = objectOf(item, 'a span');
      hasProcess = Boolean(process);
      const standIn = { ...newResource(), serviceName: textOf(processID, 'processID') };
      return readJaegerSpan(item, process ? readJaegerProcess(process) : standIn);
    });
    const [span] = usable(where, sink, () => batch);
    if (span) await (hasProcess ? sink.add(span) : hold(span));
  });
}

/** Gives each held span its process, and passes it on. */
export function withProcesses(processes: unknown, where: string, sink: SpanConsumer): AddSpan {
  const resources = new Map<string, Resource>();
  orBroken(where, () => {
    for (const [id, process] of Object.entries(objectOf(processes, 'processes'))) {
      resources.set(id, readJaegerProcess(process));
    }
  });
  return (span) => {
    span.resource = resources.get(span.resource.serviceName) ?? newResource();
    return sink.add(span);
  };
}
