import type { Redactor } from '../../proto/redactor';
import { countBySignal } from '../../proto/signals';
import type { Span } from '../../proto/span';
import { type Limits, Truncator } from '../../proto/truncator';
import type { IntakeMetrics } from '../intake-metrics';
import type { RootCounter } from '../sampling/adaptive/root-counter';
import type { Peers } from '../sampling/peers/peers';
import type { TailSampler } from '../sampling/tail/tail-sampler';
import type { SeriesTable } from '../span-metrics/series-table';
import type { MemoryLimiter } from './memory-limiter';
import type { Processor } from './processor';
import { routeToPeers } from './route-to-peers';
import { sanitize } from './sanitize';

/** The parts are functions where a reload of the settings can replace them or turn them on. */
export interface ProcessorParts {
  readonly memoryLimiter: MemoryLimiter;
  readonly metrics: IntakeMetrics;
  limits(): Limits;
  redactor(): Redactor;
  rootCounter(): Pick<RootCounter, 'add'> | undefined;
  spanMetrics(): Pick<SeriesTable, 'add'> | undefined;
  peers(): Pick<Peers, 'ownerOf'> | undefined;
  tailSampler(): TailSampler | undefined;
}

/** Every batch goes through these, in order. To add a step, write one file and list it here. */
export function createProcessors(parts: ProcessorParts): Processor[] {
  return [
    parts.memoryLimiter.processor,
    // Redact before truncating: a truncated secret may no longer match its pattern.
    redact(parts.redactor),
    truncate(parts.limits, parts.metrics),
    sanitize,
    countCommitted(parts.rootCounter),
    countCommitted(parts.spanMetrics),
    routeToPeers(parts.peers, parts.tailSampler),
    tailSample(parts.tailSampler),
  ];
}

/** Replaces secrets in attributes and events. */
function redact(redactor: ProcessorParts['redactor']): Processor {
  return (batch) => {
    redactor().redact(batch.spans);
    return batch;
  };
}

/** Shortens what exceeds `--max-attributes`, `--max-value-length` or `--max-nesting`. */
function truncate(limits: () => Limits, metrics: IntakeMetrics): Processor {
  return (batch) => {
    const truncator = new Truncator(limits());
    const changed: Span[] = [];
    for (const span of batch.spans) {
      truncator.truncate(span);
      if (truncator.truncatedSpans > changed.length) changed.push(span);
    }
    metrics.each(countBySignal(changed), ({ truncated }, count) => truncated.inc(count));
    batch.memory?.growTo(truncator.memoryBytes);
    return batch;
  };
}

/** For adaptive sampling, and for span metrics. A peer's batch was counted where it first arrived. */
function countCommitted(counter: ProcessorParts['rootCounter' | 'spanMetrics']): Processor {
  return (batch, { onDone }) => {
    onDone((isCommitted) => {
      if (isCommitted && batch.transport !== 'peer') counter()?.add(batch.spans);
    });
    return batch;
  };
}

/** Passes on the spans of traces that are known to be kept, and buffers the others. */
function tailSample(sampler: ProcessorParts['tailSampler']): Processor {
  return (batch, context) => sampler()?.process(batch, context) ?? batch;
}
