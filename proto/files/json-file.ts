import { DecodedBatch } from '../decoded-batch';
import { readJaegerProcess, readJaegerSpan } from '../jaeger/json-decoder';
import { type JsonObject, objectOf, textOf } from '../json/json-values';
import { readOtlpJson } from '../otlp/json-decoder';
import { newResource, type Resource, type Span } from '../span';
import type { JsonStream } from './json-stream';
import {
  type AddSpan,
  type OtlpWalker,
  readResourceSpans,
  readScopeSpans,
  withPendingSpans,
  withResource,
} from './pending-spans';
import { type FileConsumer, FileError, orFileError, validSpans } from './span-consumer';
import { ConsoleSpanReader, isConsoleSpan, isOtherConsoleSignal } from './tools/console-spans';
import { isFrame, readFrameRow, rowsOf, TRACE_COLUMNS } from './tools/grafana-frames';
import { ZipkinBatcher } from './zipkin-batcher';

/** How many lists and envelopes may surround the spans. Grafana's query inspector has six. */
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
  readonly #console = new ConsoleSpanReader();
  /** Undefined until a data frame is met. */
  #frameRows: number | undefined;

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
    if (this.#frameRows === 0) {
      throw new FileError(`none of its data frames has rows with ${TRACE_COLUMNS.join(', ')}`);
    }
  }

  /** Gives the members of an object that holds the columns of a data frame, and nothing otherwise. */
  async #any(depth: number, mayBeColumns = false): Promise<JsonObject | undefined> {
    const { json } = this;
    const first = await json.peek();
    if (depth > MAX_WRAPPERS) throw new FileError('no trace is nested this deep', json.where);
    if (first === '[')
      return void (await json.items(async () => void (await this.#any(depth + 1))));
    let columns: JsonObject | undefined;
    await withPendingSpans(this.consumer, async (hold) => {
      const { where, position } = json;
      let isEnvelope = false;
      const members = await json.members((name) => {
        const read = this.#readerOf(name, depth, hold);
        isEnvelope ||= read !== undefined;
        return read;
      }, true);
      if (mayBeColumns && 'values' in members) columns = members;
      else await this.#object(members, isEnvelope, where, json.position - position);
      return Object.keys(members).some((name) => SCOPE_LIST.test(name))
        ? withResource(otlpWalker(json), members, where, this.consumer)
        : withProcesses(members.processes, where, this.consumer);
    });
    return columns;
  }

  /** @param isEnvelope whether some of its members were read on the way, for the spans in them */
  async #object(
    members: JsonObject,
    isEnvelope: boolean,
    where: string,
    bytes: number,
  ): Promise<void> {
    const names = Object.keys(members);
    if (isFrame(members)) {
      const rows = orFileError(where, () => rowsOf(members));
      this.#frameRows = (this.#frameRows ?? 0) + rows.length;
      for (const row of rows) await this.#add(where, () => readFrameRow(row));
    } else if (isConsoleSpan(members)) {
      await this.#add(where, () => this.#console.read(members));
    } else if (!isEnvelope && ZIPKIN_NAMES.some((name) => name in members)) {
      await this.#zipkin.add(members, where, bytes);
    } else if (!isOtherConsoleSignal(members)) {
      throwIfErrorResponse(members, where);
      if (members.data || (!isEnvelope && names.length > 0)) throw unknownFormat(names, where);
    }
  }

  async #add(where: string, read: () => Span): Promise<void> {
    const batch = new DecodedBatch();
    batch.attempt(() => batch.add(read()));
    for (const span of validSpans(where, this.consumer, () => batch)) await this.consumer.add(span);
  }

  #readerOf(name: string, depth: number, hold: AddSpan): (() => Promise<unknown>) | undefined {
    const { json, consumer } = this;
    const inner = (): Promise<unknown> => this.#any(depth + 1, name === 'data');
    switch (name) {
      case 'data': // Jaeger's API, and a data frame
      case 'result': // Jaeger's /api/v3
      case 'trace': // Tempo's /api/v2
      case 'response': // Grafana's query inspector
      case 'series': // Grafana's panel data
      case 'frames':
        return inner;
      case 'results': // Grafana's /api/ds/query, by the name of each query
        return async () => void (await json.members(() => inner));
      case 'spans':
        return () => holdJaegerSpans(json, consumer, hold);
      case 'batches': // Tempo, and Grafana's download
      case 'resourceSpans':
      case 'resource_spans':
        return () => json.items(() => readResourceSpans(otlpWalker(json), consumer));
      default:
        // A `ResourceSpans` with no request around it.
        if (SCOPE_LIST.test(name))
          return () => json.items(() => readScopeSpans(otlpWalker(json), consumer, hold));
        if (!OTHER_SIGNAL.test(name)) return undefined;
        return () => json.items(async () => void (await json.value()));
    }
  }
}

function unknownFormat(names: string[], where: string): FileError {
  const shown = names.slice(0, 4).map((name) => JSON.stringify(name.slice(0, 40)));
  const cause = `an object with ${shown.join(', ')} is not Jaeger's, OTLP's, Zipkin's or Grafana's JSON`;
  return new FileError(cause, where);
}

/** A saved response from Jaeger, Tempo or Grafana may say that spans are missing from it. */
function throwIfErrorResponse({ errors, error, status, message }: JsonObject, where: string): void {
  const quoted = (text: unknown): string => JSON.stringify(String(text).slice(0, 200));
  if (status === 'PARTIAL') {
    const reason = typeof message === 'string' ? `: ${quoted(message)}` : '';
    throw new FileError(`this answer holds only a part of its trace${reason}`, where);
  }
  const first = (Array.isArray(errors) ? errors[0] : error) as JsonObject | undefined;
  const text = first?.msg ?? first?.message ?? first;
  if (typeof text === 'string' && text !== '') {
    throw new FileError(`this answer holds an error: ${quoted(text)}`, where);
  }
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
