import { readZipkinJson } from '../zipkin/json-decoder';
import { type FileConsumer, validSpans } from './span-consumer';

/** Past this size a batch ends at the next new trace. At twice this size it always ends. */
const BATCH_BYTES = 1024 * 1024;

/** Decodes Zipkin spans in batches, because one with no timestamp borrows a neighbour's. */
export class ZipkinBatcher {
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
