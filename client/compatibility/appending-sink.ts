import type { FlatProcess, FlatTags, TagValue } from '../../proto/flat-span';
import type { Diagnostics } from '../diagnostics/logger';
import type { Metrics } from '../diagnostics/metrics';
import type { AppendingSender, SpanSink } from '../reporters/reporter';
import type { SpanRecord } from '../span/record';
import type { SpanContext } from '../span/span-context';
import { tagsOf } from '../span/tag-value';

export class AppendingSink implements SpanSink {
  #unflushed = false;

  constructor(
    private readonly sender: AppendingSender,
    private readonly diagnostics: Diagnostics,
    private readonly metrics: Metrics,
  ) {}

  get isEmpty(): boolean {
    return !this.#unflushed;
  }

  setProcess({ serviceName, tags }: FlatProcess): void {
    this.sender.setProcess({ serviceName, tags: thriftTags(tags) });
  }

  add(span: SpanRecord): void {
    this.#unflushed = true;
    this.sender.append(thriftSpan(span), (spans, error) =>
      this.#count(spans, error, 'reporterDropped'),
    );
  }

  closeBatch(): void {
    void this.drained();
  }

  drained(): Promise<Error | undefined> {
    this.#unflushed = false;
    return new Promise<Error | undefined>((resolve) => {
      this.sender.flush((spans, error) => {
        this.#count(spans, error, 'reporterFailure');
        resolve(error ? new Error(error) : undefined);
      });
    }).catch((error: Error) => {
      this.diagnostics.error('The sender threw an exception', error);
      return error;
    });
  }

  abandon(): void {}

  close(): void {
    try {
      this.sender.close();
    } catch (error) {
      this.diagnostics.error('The sender threw an exception', error);
    }
  }

  #count(
    spans: number,
    error: string | undefined,
    loss: 'reporterDropped' | 'reporterFailure',
  ): void {
    if (error) this.diagnostics.error('Failed to send spans', `${spans} lost: ${error}`);
    this.metrics[error ? loss : 'reporterSuccess'].increment(spans);
  }
}

function thriftSpan(span: SpanRecord): object {
  return {
    ...thriftIds(span.ids),
    parentSpanId: int64OfWords(span.ids.parent0, span.ids.parent1),
    operationName: span.name,
    references: span.references.map(({ childOf, ids }) => ({
      refType: childOf ? 'CHILD_OF' : 'FOLLOWS_FROM',
      ...thriftIds(ids),
    })),
    flags: span.flags,
    startTime: int64(span.startUs),
    duration: int64(span.durationUs),
    tags: thriftTags(span.tags),
    logs: span.logs.map(({ timeUs, fields }) => ({
      timestamp: int64(timeUs),
      fields: thriftTags(fields),
    })),
  };
}

function thriftIds(ids: SpanContext): object {
  return {
    traceIdHigh: int64OfWords(ids.trace0, ids.trace1),
    traceIdLow: int64OfWords(ids.trace2, ids.trace3),
    spanId: int64OfWords(ids.span0, ids.span1),
  };
}

function thriftTags(tags: FlatTags): object[] {
  const unset = { vStr: '', vDouble: 0, vBool: false, vLong: int64(0), vBinary: Buffer.alloc(0) };
  return tagsOf(tags).map(({ key, value }) => ({ key, ...unset, ...typed(value as TagValue) }));
}

function typed(value: TagValue): object {
  if (typeof value === 'string') return { vType: 'STRING', vStr: value };
  if (typeof value === 'number') return { vType: 'DOUBLE', vDouble: value };
  if (typeof value === 'boolean') return { vType: 'BOOL', vBool: value };
  if (typeof value === 'bigint') return { vType: 'LONG', vLong: int64(value) };
  if (value instanceof Uint8Array) return { vType: 'BINARY', vBinary: Buffer.from(value) };
  return typed(JSON.stringify(value));
}

function int64OfWords(high: number, low: number): Buffer {
  return int64((BigInt(high) << 32n) | BigInt(low >>> 0));
}

function int64(value: number | bigint): Buffer {
  const bytes = Buffer.alloc(8);
  bytes.writeBigInt64BE(BigInt(value));
  return bytes;
}
