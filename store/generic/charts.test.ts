import { onTestFinished } from 'vitest';
import { describeDeployments } from '../../test/support/store-contract-deployments';
import { describeGraph } from '../../test/support/store-contract-graph';
import { MemoryStore } from '../memory-store';

async function open() {
  const store = new MemoryStore({ maxBytes: 2 ** 28, retentionMs: 600_000 }, () => {});
  onTestFinished(() => store.close());
  return { writer: store, reader: store.reader() };
}

describeGraph(open);
describeDeployments(open);
