import { describe, onTestFinished } from 'vitest';
import { describeGroups } from '../../test/support/store-contract-groups';
import { MemoryStore } from '../memory-store';

describe('the memory store', () => {
  describeGroups(async () => {
    const store = new MemoryStore({ maxBytes: 2 ** 28, retentionMs: 600_000 });
    onTestFinished(() => store.close());
    return { writer: store, reader: store.reader() };
  });
});
