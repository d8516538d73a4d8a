import type { Calls, Sample, SampledTrace } from '../sample';
import { quantile } from '../statistics/quantile';
import {
  type Candidate,
  grouped,
  type Holding,
  LEAST_TRACES,
  ladderOf,
  plainTrait,
} from './candidate';
import { type Place, patternText } from './places';

interface Visit {
  readonly calls: Calls;
  readonly trace: number;
  readonly place: number;
}

/** For each operation and each service: that it is there, that it is not, and that it repeats. */
export function operationCandidates(sample: Sample): Candidate[][] {
  const { traces, places } = sample;
  const visits = traces.flatMap(({ operations }, trace) =>
    [...operations].map(([place, calls]) => ({ calls, trace, place })),
  );
  const lacking = absences(sample, visits);
  const operations = [...grouped(visits, ({ place }) => place)].map(([id, own]): Candidate[] => {
    const [place, holdings] = [places[id], holdingsOf(own)];
    return [
      { kind: 'operation', place, ...plainTrait(holdings) },
      { kind: 'repeats', place, ...ladderOf(holdings) },
      { kind: 'no-operation', place, ...plainTrait(lacking(own)) },
    ];
  });
  const byService = grouped(visits, ({ place }) => patternText(places[place].service));
  const services = [...byService.values()].map((own): Candidate[] => {
    const place: Place = { service: places[own[0].place].service };
    return [
      { kind: 'service', place, ...plainTrait(holdingsOf(own)) },
      { kind: 'no-service', place, ...plainTrait(lacking(own)) },
    ];
  });
  return operations.concat(services);
}

export function endpointCandidates({ traces, endpoints }: Sample): Candidate[][] {
  const byEndpoint = grouped(traces.keys(), (trace) => traces[trace].endpoint);
  return [...byEndpoint].map(([endpoint, own]) => {
    const rungs = { traces: own, stops: [own.length], matchCount: own.length };
    return [{ kind: 'endpoint', place: endpoints[endpoint], ...rungs }];
  });
}

function holdingsOf(visits: readonly Visit[]): Map<number, Holding> {
  const holdings = new Map<number, Holding>();
  for (const { trace, calls } of visits) {
    const { count, isMatch } = calls;
    if (count > 0 && !holdings.get(trace)?.isMatch) holdings.set(trace, { level: count, isMatch });
  }
  return holdings;
}

/**
 * Finds the traces that lack some visits, though others of their endpoint have them. A failed
 * request lacks every step after its failure, and no such step is its cause. So it lacks one only
 * if it got further than where that step usually is.
 */
function absences(
  { traces }: Sample,
  allVisits: readonly Visit[],
): (visits: readonly Visit[]) => Map<number, { isMatch: boolean }> {
  const ofEndpoint = grouped(traces.keys(), (trace) => traces[trace].endpoint);
  const usualOffsets = (visits: readonly Visit[]): Map<number, number> => {
    const healthy = visits.filter(({ trace }) => !traces[trace].failure);
    const entries = [...grouped(healthy, ({ trace }) => traces[trace].endpoint)]
      .filter(([, own]) => own.length >= LEAST_TRACES)
      .map(
        ([endpoint, own]) =>
          [
            endpoint,
            quantile(
              own.map(({ calls }) => calls.offsetUs),
              0.5,
            ),
          ] as const,
      );
    return new Map(entries);
  };
  const offsetsByPlace = new Map(
    [...grouped(allVisits, ({ place }) => place)].map(([place, own]) => [place, usualOffsets(own)]),
  );
  const progressOf = ({ failure, operations, endpoint, isWhole }: SampledTrace): number => {
    if (!isWhole) return -Infinity;
    if (!failure) return Infinity;
    return [...operations]
      .filter(([, { isInOrigin }]) => isInOrigin)
      .reduce((most, [place]) => Math.max(most, offsetsByPlace.get(place)?.get(endpoint) ?? 0), 0);
  };
  const progress = traces.map(progressOf);

  return (visits) => {
    const having = new Set(visits.map(({ trace }) => trace));
    const lacking = new Map<number, { isMatch: boolean }>();
    for (const [endpoint, offsetUs] of usualOffsets(visits)) {
      const peers = ofEndpoint.get(endpoint) ?? [];
      const without = peers.filter((trace) => !having.has(trace) && progress[trace] > offsetUs);
      // To lack what hardly any trace has is no trait, and rare operations can be many.
      if (without.length > 0.9 * peers.length) continue;
      for (const trace of without) lacking.set(trace, { isMatch: true });
    }
    return lacking;
  };
}
