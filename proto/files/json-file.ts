import { DecodedBatch } from '../decoded-batch';
import { readJaegerProcess, readJaegerSpan } from '../jaeger/json-decoder';
import { objectOf, textOf } from '../json/json-values';
import { readOtlpJson } from '../otlp/json-decoder';
import { newResource, type Resource } from '../span';
import { readZipkinJson } from '../zipkin/json-decoder';
import type { JsonStream } from './json-stream';
import {
  type AddSpan,
  type OtlpWalker,
  readResourceSpans,
  withPendingSpans,
} from './pending-spans';
import { type FileConsumer, FileError, orFileError, validSpans } from './span-consumer';

/** How many lists and envelopes may surround the spans. No format has more than two. */
const MAX_WRAPPERS = 8;
/** The OpenTelemetry collector may write these to the same file as its traces. */
const OTHER_SIGNAL = /^resource_?(logs|metrics|profiles)$/i;
const ZIPKIN_NAMES = ['traceId', 'localEndpoint', 'binaryAnnotations'];

/**
 * Reads JSON documents, one after another, of any of the formats. Each object shows its format by
 * the names of its members, so JSON lines, lists and envelopes are all read the same way.
 */
export class JsonDocuments {
  readonly #zipkin: ZipkinBatcher;

  constructor(
    private readonly json: JsonStream,
    private readonly consumer: FileConsumer,
  ) {
    this.#zipkin = new ZipkinBatcher(consumer);
  }

  async read(): Promise<void> {
    if (!(await this.json.nextDocument())) throw new FileError('it is empty');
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
    if (depth > MAX_WRAPPERS) throw new FileError('no trace is nested this deep', json.where);
    if (first === '[') await json.items(() => this.#any(depth + 1));
    else await withPendingSpans(this.consumer, (hold) => this.#object(depth, hold));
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
      throwIfErrorResponse(others, where);
      if (!known && names.length > 0) throw unknownFormat(names, where);
    }
    return withProcesses(others.processes, where, this.consumer);
  }

  #readerOf(name: string, depth: number, hold: AddSpan): (() => Promise<void>) | undefined {
    const { json, consumer } = this;
    switch (name) {
      case 'data':
      case 'result':
        return () => this.#any(depth + 1);
      case 'spans':
        return () => holdJaegerSpans(json, consumer, hold);
      case 'resourceSpans':
      case 'resource_spans':
        return () => json.items(() => readResourceSpans(otlpWalker(json), consumer));
      default:
        if (!OTHER_SIGNAL.test(name)) return undefined;
        return () => json.items(async () => void (await json.value()));
    }
  }
}

function unknownFormat(names: string[], where: string): FileError {
  const shown = names.slice(0, 4).map((name) => JSON.stringify(name.slice(0, 40)));
  const cause = `an object with ${shown.join(', ')} is not Jaeger's, OTLP's or Zipkin's JSON`;
  return new FileError(cause, where);
}

/** A saved response from Jaeger's API may say that traces are missing from it. */
function throwIfErrorResponse({ errors, error }: Record<string, unknown>, where: string): void {
  const first = (Array.isArray(errors) ? errors[0] : error) as Record<string, unknown> | undefined;
  const message = first?.msg ?? first?.message;
  if (typeof message !== 'string') return;
  const cause = `this answer holds an error: ${JSON.stringify(message.slice(0, 200))}`;
  throw new FileError(cause, where);
}

/** Reads a trace's `spans`. Each is held with its `processID` in place of a service's name. */
function holdJaegerSpans(json: JsonStream, consumer: FileConsumer, hold: AddSpan): Promise<void> {
  return json.items(async () => {
    const { where } = json;
    const item = await json.value();
    const batch = new DecodedBatch();
    let hasProcess = false;
    batch.attempt(() => {
      const { process, processID } = objectOf(item, 'a span');
      hasProcess = Boolean(process);
      const placeholder = newResource(textOf(processID, 'processID'));
      batch.add(readJaegerSpan(item, process ? readJaegerProcess(process) : placeholder));
    });
    const [span] = validSpans(where, consumer, () => batch);
    if (span) await (hasProcess ? consumer.add(span) : hold(span));
  });
}

/** Gives each held span its process, and passes it on. */
function withProcesses(processes: unknown, where: string, consumer: FileConsumer): AddSpan {
  const resources = new Map<string, Resource>();
  orFileError(where, () => {
    for (const [id, process] of Object.entries(objectOf(processes, 'processes'))) {
      resources.set(id, readJaegerProcess(process));
    }
  });
  return (span) => {
    span.resource = resources.get(span.resource.serviceName) ?? newResource();
    return consumer.add(span);
  };
}

const SCOPE_LIST = /^(scope|instrumentation_?library)_?spans$/i;
const PLACEHOLDER_SPAN = { traceId: '1', spanId: '1' };

function otlpWalker(json: JsonStream): OtlpWalker<unknown> {
  return {
    where: () => json.where,
    resourceSpans: (read) =>
      json.members((name) => (SCOPE_LIST.test(name) ? () => json.items(read) : undefined)),
    scopeSpans: (read) =>
      json.members((name) => (name === 'spans' ? () => json.items(read) : undefined)),
    span: () => json.value(),
    decode({ resource, scope, span = PLACEHOLDER_SPAN }) {
      const scopeSpans = [{ ...(scope as object), spans: [span] }];
      return readOtlpJson({ resourceSpans: [{ ...(resource as object), scopeSpans }] });
    },
  };
}

/** Past this size a batch ends at the next new trace. At twice this size it always ends. */
const BATCH_BYTES = 1024 * 1024;

/** Decodes Zipkin spans in batches, because one with no timestamp borrows a neighbour's. */
class ZipkinBatcher {
  #items: { json: Record<string, unknown>; where: string }[] = [];
  #bytes = 0;

  constructor(private readonly consumer: FileConsumer) {}

  async add(json: Record<string, unknown>, where: string, bytes: number): Promise<void> {
    const sameTrace = json.traceId === this.#items.at(-1)?.json.traceId;
    if (this.#bytes >= (sameTrace ? 2 : 1) * BATCH_BYTES) await this.flush();
    this.#items.push({ json, where });
    this.#bytes += bytes;
  }

  async flush(): Promise<void> {
    const items = this.#items;
    [this.#items, this.#bytes] = [[], 0];
    if (items.length === 0) return;
    const batch = readZipkinJson(items.map(({ json }) => json));
    const firstBad =
      batch.rejectedSpans > 0 && items.find(({ json }) => readZipkinJson([json]).rejectedSpans > 0);
    const { where } = firstBad || items[0];
    for (const span of validSpans(where, this.consumer, () => batch)) await this.consumer.add(span);
  }
}
