import { decodeOtlpProtobuf } from '../otlp/protobuf-decoder';
import { encodeOtlpProtobuf } from '../otlp/protobuf-encoder';
import type { Resource, Scope, Span } from '../span';
import { newResource, newScope } from '../span';
import { spanBytes } from '../span-size';
import type { FileConsumer, TemporaryFile } from './span-consumer';

const MAX_WEIGHT_IN_MEMORY = 2 * 1024 * 1024;

export type AddSpan = (span: Span) => Promise<void>;

/**
 * Reads a group of spans whose resource, scope or processes may come after them, so that none can be
 * passed on before the group's end. `read` returns what to do with each span then. Past a bound they
 * wait in a temporary file, since one group can be the whole input.
 */
export async function withPendingSpans(
  consumer: FileConsumer,
  read: (hold: AddSpan) => Promise<AddSpan>,
): Promise<void> {
  const held = new PendingSpans(consumer);
  try {
    await held.release(await read((span) => held.add(span)));
  } finally {
    await held.close();
  }
}

class PendingSpans {
  #spans: Span[] = [];
  #weight = 0;
  #file: TemporaryFile | undefined;
  /** Of each message in the file. */
  readonly #sizes: number[] = [];

  constructor(private readonly consumer: FileConsumer) {}

  async add(span: Span): Promise<void> {
    this.#spans.push(span);
    this.#weight += spanBytes(span);
    if (this.#weight < MAX_WEIGHT_IN_MEMORY) return;
    const message = encodeOtlpProtobuf(this.#spans);
    [this.#spans, this.#weight] = [[], 0];
    this.#file ??= this.consumer.createTemporaryFile();
    await this.#file.append(message);
    this.#sizes.push(message.length);
  }

  async release(add: AddSpan): Promise<void> {
    let position = 0;
    for (const size of this.#sizes) {
      const message = await (this.#file as TemporaryFile).read(position, size);
      position += size;
      for (const span of decodeOtlpProtobuf(message, true).spans) await add(span);
    }
    for (const span of this.#spans) await add(span);
  }

  async close(): Promise<void> {
    await this.#file?.close();
  }
}

// OTLP's two levels of groups, for both of its encodings. `read` passes on the group's spans, and
// returns what they have in common. Until then they share a blank, which is cheap to hold.

const [NO_RESOURCE, NO_SCOPE] = [newResource(), newScope()];

export function resourceGroup(
  consumer: FileConsumer,
  add: AddSpan,
  read: (add: AddSpan) => Promise<Resource>,
): Promise<void> {
  return withPendingSpans(consumer, async (hold) => {
    const resource = await read(hold);
    return (span) => add(Object.assign(span, { resource }));
  });
}

export function scopeGroup(
  consumer: FileConsumer,
  add: AddSpan,
  read: (add: AddSpan) => Promise<Scope>,
): Promise<void> {
  return withPendingSpans(consumer, async (hold) => {
    const blanks = { resource: NO_RESOURCE, scope: NO_SCOPE };
    const scope = await read((span) => hold(Object.assign(span, blanks)));
    return (span) => add(Object.assign(span, { scope }));
  });
}
