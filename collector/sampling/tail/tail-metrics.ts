import { Counter, Gauge, type Registry } from 'prom-client';
import type { TailEvent } from './held-traces';

/** Returns what counts an event. The spans themselves are in the intake's books. */
export function tailMetrics(
  metrics: Registry,
  heldBytes: () => number,
): (event: TailEvent) => void {
  const registers = [metrics];
  const counter = (name: string, help: string): Counter =>
    new Counter({ name: `spanline_tail_${name}_total`, help, registers });
  const counters: Record<TailEvent, Counter> = {
    matched: counter('traces_matched', 'Traces kept for the query or their debug flag.'),
    sampled_out: counter('traces_sampled_out', 'Traces that were not kept.'),
    early: counter('early_decisions', 'Traces decided before their time, for lack of memory.'),
    late_match: counter('late_matches', 'Traces that matched after their start was dropped.'),
  };
  new Gauge({
    name: 'spanline_tail_held_bytes',
    help: 'Memory that the held spans take.',
    registers,
    collect(): void {
      this.set(heldBytes());
    },
  });
  return (event) => counters[event].inc();
}
