import { quantile } from '../../../analysis/aggregate';
import { locationTerm } from '../../../analysis/explain/features/locations';
import { durationsByEndpoint } from '../../../analysis/explain/groupings';
import type { Sample } from '../../../analysis/explain/sample';
import type { Condition } from '../../../query-language/condition';
import { parseQuery } from '../../../query-language/parse';
import type { TraceSummary } from '../../../query-language/trace-summary';
import type { SampledTrace, SampleReader } from './sample-reader';

const MAX_RARE = 60;
const MAX_ENDPOINTS = 6;
const MIN_NEIGHBOURS = 4;
const MAX_NEIGHBOURS = 100;
/** How much further to look when most of a page had begun earlier. */
const WIDENING = 6;

/** A slow or failing trace, and the condition for the traces that it is compared with. */
interface RareTrace {
  readonly summary: TraceSummary;
  readonly peers: Condition;
}

export async function newestMatching(
  reader: SampleReader,
  where: Condition,
  outcome: Condition,
  limit: number,
): Promise<RareTrace[]> {
  const request = { where: both(where, outcome), limit: rareCount(limit) };
  const { traces } = await reader.find(request, 0.6);
  return traces.map((summary) => ({ summary, peers: where }));
}

/** Takes some from each busy endpoint. Otherwise the slowest endpoint would supply them all. */
export async function slowestOf(
  reader: SampleReader,
  where: Condition,
  newest: Sample,
  limit: number,
): Promise<RareTrace[]> {
  const busiest = [...durationsByEndpoint(newest).entries()]
    .sort(([, a], [, b]) => b.length - a.length)
    .slice(0, MAX_ENDPOINTS);
  const rare: RareTrace[] = [];
  for (const [endpoint, durations] of busiest) {
    const peers = both(where, parseQuery(locationTerm(newest.endpoints[endpoint])));
    const { traces } = await reader.find(
      {
        where: both(peers, durationAtLeast(quantile(durations, 0.9))),
        sort: 'slowest',
        limit: Math.ceil(rareCount(limit) / busiest.length),
      },
      0.8 / busiest.length,
    );
    rare.push(...traces.map((summary) => ({ summary, peers })));
  }
  return rare;
}

/**
 * Each rare trace, and the traces that began just before it. Last week's failures against this
 * minute's successes would blame whatever has changed since: a version, a host, a customer.
 */
export async function withNeighbours(
  reader: SampleReader,
  rare: readonly RareTrace[],
  limit: number,
): Promise<SampledTrace[]> {
  const each = Math.floor(limit / rare.length) - 1;
  const count = Math.min(MAX_NEIGHBOURS, Math.max(1, each));
  const sampled = new Map<string, { summary: TraceSummary; fetchedFor: string[] }>();
  for (const one of rare) {
    if (!reader.hasTimeToSearch()) break;
    let neighbours = await startedBefore(reader, one, count + 1);
    if (neighbours.length < count / 2)
      neighbours = await startedBefore(reader, one, count * WIDENING);
    for (const summary of [one.summary, ...neighbours.slice(0, count)]) {
      const entry = sampled.get(summary.traceId) ?? { summary, fetchedFor: [] };
      sampled.set(summary.traceId, entry);
      entry.fetchedFor.push(one.summary.traceId);
    }
  }
  return [...sampled.values()];
}

/**
 * The newest spans before a moment are mostly those of traces with many spans, which would make
 * having few look like a cause. So only traces whose first match lies in the page's time
 * range are kept: every trace has exactly one first.
 */
async function startedBefore(
  reader: SampleReader,
  { summary, peers: where }: RareTrace,
  limit: number,
): Promise<TraceSummary[]> {
  const toUs = summary.match.startUs;
  const page = await reader.find({ where, toUs, limit });
  let { traces } = page;
  const fromUs = traces.at(-1)?.match.startUs ?? 0;
  const mayBeOlder = ({ matchCount, startUs }: TraceSummary): boolean =>
    matchCount > 1 && startUs < fromUs;
  if (page.continuation !== undefined && traces.some(mayBeOlder)) {
    const inRange = (await reader.find({ where, fromUs, toUs, limit })).traces;
    const counts = new Map(inRange.map(({ traceId, matchCount }) => [traceId, matchCount]));
    traces = traces.filter(({ traceId, matchCount }) => counts.get(traceId) === matchCount);
  }
  return traces
    .filter(({ traceId }) => traceId !== summary.traceId)
    .sort((a, b) => b.startUs - a.startUs);
}

export function durationAtLeast(minUs: number): Condition {
  return { type: 'duration', minUs, maxUs: Number.MAX_SAFE_INTEGER };
}

function rareCount(limit: number): number {
  return Math.min(MAX_RARE, Math.floor(limit / (1 + MIN_NEIGHBOURS)));
}

function both(first: Condition, second: Condition): Condition {
  return { type: 'all', of: [first, second] };
}
