import type { DecodedBatch } from '../decoded-batch';
import { decodeOtlpProtobuf } from '../otlp/protobuf-decoder';
import { encodeOtlpProtobuf } from '../otlp/protobuf-encoder';
import { newResource, newScope, type Span } from '../span';
import { spanBytes } from '../span-size';
import { type FileConsumer, orFileError, type TemporaryFile, validSpans } from './span-consumer';

const MAX_BYTES_IN_MEMORY = 2 * 1024 * 1024;

export type AddSpan = (span: Span) => Promise<void>;

/**
 * Reads a group of spans whose resource, scope or processes may come after them, so that none can
 * be passed on before the group's end. `read` returns what to do with each span then. Past a size
 * limit they wait in a temporary file, since one group can be the whole input.
 */
export async function withPendingSpans(
  consumer: FileConsumer,
  read: (hold: AddSpan) => Promise<AddSpan>,
): Promise<void> {
  let spans: Span[] = [];
  let bytes = 0;
  let spill: { file: TemporaryFile; messageSizes: number[] } | undefined;

  async function hold(span: Span): Promise<void> {
    spans.push(span);
    bytes += spanBytes(span);
    if (bytes < MAX_BYTES_IN_MEMORY) return;
    const message = encodeOtlpProtobuf(spans);
    [spans, bytes] = [[], 0];
    spill ??= { file: consumer.createTemporaryFile(), messageSizes: [] };
    await spill.file.append(message);
    spill.messageSizes.push(message.length);
  }

  try {
    const add = await read(hold);
    if (spill) {
      let position = 0;
      for (const size of spill.messageSizes) {
        const message = await spill.file.read(position, size);
        position += size;
        for (const span of decodeOtlpProtobuf(message, true).spans) await add(span);
      }
    }
    for (const span of spans) await add(span);
  } finally {
    await spill?.file.close();
  }
}

/** How one of OTLP's two encodings walks a file. `Fields` is a message that is not yet decoded. */
export interface OtlpWalker<Fields> {
  /** The position in the file, for error messages. */
  where(): string;
  /** Calls `readScopeSpans` for each scope of a `ResourceSpans`, and returns its other fields. */
  resourceSpans(readScopeSpans: () => Promise<void>): Promise<Fields>;
  /** Calls `readSpan` for each span of a `ScopeSpans`, and returns its other fields. */
  scopeSpans(readSpan: () => Promise<void>): Promise<Fields>;
  span(): Promise<Fields>;
  /**
   * The decoders take only complete requests, so this wraps one part in a request. A resource or a
   * scope gets a placeholder span, from which it can be taken.
   */
  decode(part: { resource?: Fields; scope?: Fields; span?: Fields }): DecodedBatch;
}

/** Pending spans share an empty resource and scope, which take no space. */
const UNRESOLVED = { resource: newResource(), scope: newScope() };

/** Reads one `ResourceSpans` of any size. */
export function readResourceSpans<Fields>(
  walker: OtlpWalker<Fields>,
  consumer: FileConsumer,
): Promise<void> {
  return withPendingSpans(consumer, async (hold) => {
    const where = walker.where();
    const fields = await walker.resourceSpans(() => readScopeSpans(walker, consumer, hold));
    return withResource(walker, fields, where, consumer);
  });
}

/** Gives each held span the resource among the `fields` of its `ResourceSpans`, and passes it on. */
export function withResource<Fields>(
  walker: OtlpWalker<Fields>,
  fields: Fields,
  where: string,
  consumer: FileConsumer,
): AddSpan {
  const { resource } = orFileError(where, () => walker.decode({ resource: fields }).spans[0]);
  return (span) => consumer.add(Object.assign(span, { resource }));
}

export function readScopeSpans<Fields>(
  walker: OtlpWalker<Fields>,
  consumer: FileConsumer,
  add: AddSpan,
): Promise<void> {
  return withPendingSpans(consumer, async (hold) => {
    const where = walker.where();
    const fields = await walker.scopeSpans(async () => {
      const spanWhere = walker.where();
      const item = await walker.span();
      const spans = validSpans(spanWhere, consumer, () => walker.decode({ span: item }));
      for (const span of spans) await hold(Object.assign(span, UNRESOLVED));
    });
    const { scope } = orFileError(where, () => walker.decode({ scope: fields }).spans[0]);
    return (span) => add(Object.assign(span, { scope }));
  });
}
