import { messageShapeOf } from '../../query-language/groups/error-signature';
import { groupByKey, medianOf, sumOf } from '../aggregate';
import { formatCount } from '../format';
import type { Named } from '../span-facts';
import { type Attempt, describeCauses, type Found, MAX_EXAMPLES } from './causes';
import type { EndpointCounts, Explanation, ExtraTime, GroupSize, Origin } from './explanation';
import { attributeCandidates } from './features/attribute-candidates';
import { anyBlockTerm } from './features/block-losses';
import { type WeightedCandidate, weighCandidates } from './features/candidate';
import { isBlockLocation, type Location, locationTerm, patternText } from './features/locations';
import {
  blockCandidates,
  endpointCandidates,
  operationCandidates,
} from './features/operation-candidates';
import { fixedGrouping, type Grouping, slowGroupings } from './groupings';
import { narrowingOf } from './narrowing';
import type { Sample, SampledTrace } from './sample';
import { Comparison, LEFT_OUT } from './statistics/comparison';
import { selectCauses, significant } from './statistics/selection';
import { blockNotes, MIN_TRACES_TO_COMPARE, notesOf, summaryOf } from './summary';

const MAX_ENDPOINTS_LISTED = 20;
/** The group that is shown when no cause says which is the right one. */
const USUAL_SLOW_SHARE = 0.1;

export interface Question {
  /** What the sample's traces were found by. The causes' queries build on it. */
  readonly query?: string;
  /** From this duration on a trace is slow. By default that follows the data. */
  readonly thresholdUs?: number;
}

/** Finds what sets a sample's slow or failing traces apart from its others. */
export function explain(sample: Sample, { query = '', thresholdUs }: Question = {}): Explanation {
  const isFixed = sample.by === 'failing' || thresholdUs !== undefined;
  const groupings = isFixed
    ? [fixedGrouping(sample, sample.by === 'slow' ? thresholdUs : undefined)]
    : slowGroupings(sample);
  const subjects = operationCandidates(sample).concat(
    attributeCandidates(sample),
    blockCandidates(sample),
  );
  const candidates = weighCandidates(subjects, sample);
  // In a fixed grouping, the endpoints themselves get half of the false positives that are allowed.
  const comparisons = isFixed ? 2 : groupings.length;
  const attempts = groupings.map((grouping): Attempt => {
    const { group, others, comparison } = grouping;
    if (group.length + others.length < MIN_TRACES_TO_COMPARE) return { grouping, causes: [] };
    const causes = selectCauses(candidates, comparison, comparisons);
    return { grouping, causes: isFixed ? withEndpoints(causes, sample, comparison) : causes };
  });

  const best = bestOf(attempts) ?? { grouping: fixedGrouping(sample, Infinity), causes: [] };
  const { grouping, causes } = best;
  const alsoSignificant =
    causes.length > 0
      ? [...significant<WeightedCandidate>(candidates, grouping.comparison, comparisons)]
      : [];
  const hasExtraTime = sample.by === 'slow' && grouping.others.length > 0;
  const extraTime = hasExtraTime ? extraTimeOf(sample, grouping, query) : [];
  const origins = sample.by === 'failing' ? originsOf(sample, grouping, query) : [];
  const endpoints = endpointsOf(sample, grouping);
  return {
    by: sample.by,
    ...summaryOf(sample, best, { extraTime, origins }),
    group: sizeOf(sample, grouping.group),
    others: sizeOf(sample, grouping.others),
    endpoints: endpoints.slice(0, MAX_ENDPOINTS_LISTED),
    causes: describeCauses(causes, alsoSignificant, { sample, grouping, query }),
    extraTime: extraTime.slice(0, MAX_LISTED),
    origins: origins.slice(0, MAX_LISTED),
    notes: [
      ...blockNotes(sample, best),
      ...notesOf(sample, best, attempts, isFixed),
      ...unlistedNote(extraTime, MAX_LISTED, 'operation', 'with extra time'),
      ...unlistedNote(origins, MAX_LISTED, 'operation', 'where failures begin'),
      ...unlistedNote(endpoints, MAX_ENDPOINTS_LISTED, 'endpoint', 'in the comparison'),
    ],
  };
}

/** Adds the endpoints that are in the group more often than the causes account for. */
function withEndpoints(causes: Found[], sample: Sample, comparison: Comparison): Found[] {
  const pooled = comparison.strata.map((stratum) => (stratum === LEFT_OUT ? LEFT_OUT : 0));
  let conditioned = new Comparison(pooled, comparison.isInGroup);
  for (const { traces } of causes) conditioned = conditioned.conditionedOn(traces);
  const candidates = weighCandidates(endpointCandidates(sample), sample);
  const endpoints = selectCauses(candidates, conditioned, 2);
  // That one endpoint takes longer than another is seldom news. That it fails more is.
  const leads = ({ evidence }: Found): boolean =>
    sample.by === 'failing' && evidence > (causes[0]?.evidence ?? 0);
  return [...endpoints.filter(leads), ...causes, ...endpoints.filter((each) => !leads(each))];
}

/** The grouping whose causes explain the most, where a worse slowdown counts for more. */
function bestOf(attempts: readonly Attempt[]): Attempt | undefined {
  const score = ({ grouping: { group, others, severity }, causes }: Attempt): number =>
    causes.length > 0
      ? Math.max(0, severity * sumOf(causes, ({ evidence }) => evidence))
      : -1 - Math.abs(group.length / (group.length + others.length) - USUAL_SLOW_SHARE);
  return attempts.reduce((best, each) => (score(each) > score(best) ? each : best), attempts[0]);
}

function sizeOf({ traces }: Sample, some: readonly number[]): GroupSize {
  return { count: some.length, medianUs: medianOf(some, (trace) => traces[trace].durationUs) };
}

function endpointsOf({ traces, endpoints }: Sample, grouping: Grouping): EndpointCounts[] {
  const { group, others, comparison, thresholdsUs } = grouping;
  return mostFrequent(group.concat(others), (trace) => traces[trace].endpoint).map(
    ([endpoint, own]) => {
      const groupCount = own.filter((trace) => comparison.isInGroup[trace]).length;
      const { route } = endpoints[endpoint];
      const thresholdUs = thresholdsUs?.[endpoint];
      return {
        ...namesOf(endpoints[endpoint]),
        route: route && patternText(route),
        thresholdUs: thresholdUs === Infinity ? undefined : thresholdUs,
        groupCount,
        othersCount: own.length - groupCount,
      };
    },
  );
}

const MAX_LISTED = 5;
const MIN_SHARE = 0.03;

/** In which operations the slow traces spend more time than others of their endpoint. */
function extraTimeOf(sample: Sample, { group, others }: Grouping, query: string): ExtraTime[] {
  const { traces, locations } = sample;
  const endpointOf = (trace: number): number => traces[trace].endpoint;
  const othersByEndpoint = groupByKey(others, endpointOf);
  const sumsUs = locations.map(() => 0);
  const add = (some: readonly number[], weight: number): void => {
    for (const trace of some) {
      for (const [location, { selfUs }] of traces[trace].operations)
        sumsUs[location] += selfUs * weight;
    }
  };
  for (const [endpoint, slow] of groupByKey(group, endpointOf)) {
    // Under a given threshold, all of an endpoint's traces may be slow.
    const peers = othersByEndpoint.get(endpoint) ?? others;
    add(slow, 1);
    add(peers, -slow.length / peers.length);
  }
  const totalUs = sumOf(sumsUs, (sumUs) => Math.max(0, sumUs));
  return sumsUs
    .map((sumUs, location) => ({ sumUs, location: locations[location] }))
    .filter(({ sumUs }) => sumUs > MIN_SHARE * totalUs)
    .sort((a, b) => b.sumUs - a.sumUs)
    .map(({ sumUs, location }) => ({
      ...namesOf(location),
      extraUs: Math.round(sumUs / group.length),
      share: sumUs / totalUs,
      ...narrowingOf(query, {
        onSpan: isBlockLocation(location)
          ? anyBlockTerm(patternText(location.service))
          : locationTerm(location),
      }),
    }));
}

/** In which operations the failures began. */
function originsOf({ traces, locations }: Sample, { group }: Grouping, query: string): Origin[] {
  const failing = group.map((trace) => traces[trace]).sort((a, b) => b.startUs - a.startUs);
  return mostFrequent(failing, ({ failure }) => failure?.location).map(([location, own]) => ({
    ...namesOf(locations[location]),
    group: { count: own.length, of: group.length },
    ...usualMessageOf(own),
    ...narrowingOf(query, { onSpan: `${locationTerm(locations[location])} error=true` }),
    examples: own.slice(0, MAX_EXAMPLES).map(({ traceId }) => traceId),
  }));
}

function usualMessageOf(
  traces: readonly SampledTrace[],
): Pick<Origin, 'message' | 'messageCount' | 'messageVaries'> {
  const messages = traces.flatMap(({ failure }) => failure?.message || []);
  const alike = mostFrequent(messages, messageShapeOf)[0]?.[1] ?? [];
  const texts = mostFrequent(alike, (message) => message);
  return { message: texts[0]?.[0], messageCount: alike.length, messageVaries: texts.length > 1 };
}

function unlistedNote(
  items: readonly unknown[],
  most: number,
  noun: string,
  which: string,
): string[] {
  if (items.length <= most) return [];
  return [`Not listed: ${formatCount(items.length - most, `more ${noun}`)} ${which}.`];
}

function mostFrequent<Item, Key>(
  items: Item[],
  keyOf: (item: Item) => Key | undefined,
): [Key, Item[]][] {
  return [...groupByKey(items, keyOf)]
    .filter((entry): entry is [Key, Item[]] => entry[0] !== undefined)
    .sort(([, a], [, b]) => b.length - a.length);
}

function namesOf({ service, operation = [] }: Location): Named {
  return { service: patternText(service), operation: patternText(operation) };
}
