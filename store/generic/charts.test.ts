import { onTestFinished } from 'vitest';
import { describeGraph } from '../../test/support/store-contract-graph';
import { MemoryStore } from '../memory-store';

describeGraph(async () => {
  const store = new MemoryStore({ maxBytes: 2 ** 28, retentionMs: 600_000 }, () => {});
  onTestFinished(() => store.close());
  return { writer: store, reader: store.reader() };
});
