import { Intake } from '../../collector/intake';
import { createProcessors } from '../../collector/processors';
import { MemoryLimiter } from '../../collector/processors/memory-limiter';
import type { Peers } from '../../collector/sampling/peers/peers';
import { TailSampler } from '../../collector/sampling/tail/tail-sampler';
import { SpanSink } from '../../collector/span-sink';
import { Redactor } from '../../proto/redactor';
import type { Span } from '../../proto/span';
import { DEFAULT_LIMITS } from '../../proto/truncator';

/** An intake with the product's processors, and `extra` ones after them, before a given writer. */
export function makeIntake(context, writer, { tail, maxPendingBytes, extra = [] }: any = {}) {
  const limits = () => DEFAULT_LIMITS;
  const sink = new SpanSink(context, writer);
  const memoryLimiter = new MemoryLimiter(limits, maxPendingBytes);
  const sampler = tail && new TailSampler(context, tail, sink);
  /** What adaptive sampling was given to count. */
  const accepted: Span[] = [];
  let peers: Peers | undefined;
  const processors = createProcessors({
    memoryLimiter,
    metrics: sink.metrics,
    limits,
    redactor: () => new Redactor({ keys: [], patterns: [], headers: false }),
    rootCounter: () => ({ add: (spans) => void accepted.push(...spans) }),
    spanMetrics: () => undefined,
    peers: () => peers,
    tailSampler: () => sampler,
  }).concat(extra);
  const setPeers = (found: Peers) => {
    peers = found;
    sink.metrics.spans.peers();
  };
  const intake = new Intake(context, { processors, sink, memoryLimiter, limits });
  return { intake, sampler, accepted, setPeers };
}
