import fc from 'fast-check';
import { Spanline, temporaryFolder } from '../../support/spanline';
import { startJaeger } from '../support/jaeger';
import type { Peer } from '../support/peer';
import { ask, traceWith } from '../support/query';
import { Dice } from './dice';
import { send } from './send';
import { makeWorkload, type SentSpan, type SentTrace } from './workload';

const TRACE_COUNT = 200;
export const SEED = fc.readConfigureGlobal().seed ?? 0;
export const FROM_MICROS = (Date.now() - 3_600_000) * 1000;

/** Spanline and Jaeger, which have been sent the same workload. */
export class Pair {
  readonly traces: SentTrace[] = makeWorkload(new Dice(SEED), TRACE_COUNT, FROM_MICROS);
  readonly spans: SentSpan[] = this.traces.flatMap(({ spans }) => spans);

  private constructor(
    readonly spanline: Spanline,
    readonly jaeger: Peer,
  ) {}

  static async start(): Promise<Pair> {
    const [spanline, jaeger] = await Promise.all([
      Spanline.start(['serve', '--data', temporaryFolder()]),
      startJaeger(),
    ]);
    const pair = new Pair(spanline, jaeger);
    for (const { spans } of pair.traces) await send([spanline, jaeger], spans);
    // Jaeger answers a sender before it stores.
    for (const { traceId, spans } of pair.traces) await traceWith(jaeger, traceId, spans.length);
    return pair;
  }

  /** Spanline's answer, and Jaeger's. */
  ask(path: string, request?: RequestInit) {
    return Promise.all([ask(this.spanline, path, request), ask(this.jaeger, path, request)]);
  }
}
