import { expect, onTestFinished } from 'vitest';
import { Spanline } from '../../support/spanline';
import { watchedTracer } from '../../support/tracers';

const SPANS_A_TRACE = 20;

/** Sends about a thousand spans a second to an agent, and remembers each. */
export function steadyLoad(agent: Spanline) {
  const { tracer } = watchedTracer({
    reporter: { agentHost: '127.0.0.1', agentPort: agent.port(6832), flushIntervalMs: 20 },
  });
  let sent = 0;
  const timer = setInterval(() => {
    const root = tracer.startSpan('root', { tags: { number: sent++ } });
    for (let child = 1; child < SPANS_A_TRACE; child++) {
      tracer.startSpan('child', { childOf: root, tags: { number: sent++ } }).finish();
    }
    root.finish();
  }, 20);
  onTestFinished(() => clearInterval(timer));

  /** Ends the load, and reads every span back from the collectors' data folders. */
  return async function expectAllIn(folders: string[]): Promise<void> {
    clearInterval(timer);
    await tracer.close();
    const counters = ['agent_spans_delivered_total', 'agent_spans_dropped_total'];
    await expect.poll(() => agent.totals(5778, ...counters)).toEqual([sent, 0]);
    const missing = new Set(Array.from({ length: sent }, (_, number) => number));
    for (const folder of folders) {
      const query = await Spanline.start(['query', '--data', folder]);
      const { data } = await query.api('/api/traces?service=test&limit=10000');
      for (const { tags } of data.flatMap(({ spans }) => spans)) {
        missing.delete(tags.find(({ key }) => key === 'number').value);
      }
      await query.stop();
    }
    expect([...missing]).toEqual([]);
  };
}

/** How many spans a collector has stored since it started. */
export async function storedBy(collector: Spanline, host = '127.0.0.1'): Promise<number> {
  const metrics = await (await fetch(`http://${host}:${collector.port(14268)}/metrics`)).text();
  return Number(/^spanline_collector_spans_stored_total (\d+)/m.exec(metrics)?.[1] ?? 0);
}

/** The members that the agent's log says it has. */
export function membersOf(agent: Spanline): string[] {
  const members = new Set<string>();
  for (const { joined = [], left = [] } of agent.log) {
    for (const name of left) members.delete(name);
    for (const name of joined) members.add(name);
  }
  return [...members].sort();
}
