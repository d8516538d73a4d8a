import { readZipkinJson } from '../../../proto/zipkin/json-decoder';
import { type SpanConsumer, usable } from './span-sink';

/** A run ends at the first new trace past this size, and at twice it whatever comes. */
const RUN_BYTES = 1024 * 1024;

/** Zipkin's spans are decoded many at a time, because one with no timestamp borrows a neighbour's. */
export class ZipkinRun {
  #items: { json: Record<string, unknown>; where: string }[] = [];
  #bytes = 0;

  constructor(private readonly sink: SpanConsumer) {}

  async add(json: Record<string, unknown>, where: string, bytes: number): Promise<void> {
    const sameTrace = json.traceId === this.#items.at(-1)?.json.traceId;
    if (this.#bytes >= (sameTrace ? 2 : 1) * RUN_BYTES) await this.flush();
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
    for (const span of usable(where, this.sink, () => batch)) await this.sink.add(span);
  }
}
