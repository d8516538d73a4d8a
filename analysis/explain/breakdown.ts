import { groupByKey } from '../aggregate';
import type { Named } from '../span-facts';
import { MAX_EXAMPLES } from './causes';
import type { ExtraTime, Origin } from './explanation';
import { type Location, locationTerm, patternText } from './features/locations';
import type { Grouping } from './groupings';
import type { Sample } from './sample';

const MAX_LISTED = 5;
const MIN_SHARE = 0.03;

/** In which operations the slow traces spend more time than others of their endpoint. */
export function extraTimeOf(sample: Sample, { group, others }: Grouping): ExtraTime[] {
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
  const totalUs = sumsUs.reduce((total, sumUs) => total + Math.max(0, sumUs), 0);
  return sumsUs
    .map((sumUs, location) => ({ sumUs, location: locations[location] }))
    .filter(({ sumUs }) => sumUs > MIN_SHARE * totalUs)
    .sort((a, b) => b.sumUs - a.sumUs)
    .slice(0, MAX_LISTED)
    .map(({ sumUs, location }) => ({
      ...namesOf(location),
      extraUs: Math.round(sumUs / group.length),
      share: sumUs / totalUs,
      query: locationTerm(location),
    }));
}

/** In which operations the failures began. */
export function originsOf({ traces, locations }: Sample, { group }: Grouping): Origin[] {
  const failing = group.map((trace) => traces[trace]).sort((a, b) => b.startUs - a.startUs);
  return mostFrequent(failing, ({ failure }) => failure?.location)
    .slice(0, MAX_LISTED)
    .map(([location, own]) => ({
      ...namesOf(locations[location]),
      group: { count: own.length, of: group.length },
      message: mostFrequent(own, ({ failure }) => failure?.message)[0]?.[0],
      query: `${locationTerm(locations[location])} error=true`,
      examples: own.slice(0, MAX_EXAMPLES).map(({ traceId }) => traceId),
    }));
}

function mostFrequent<Item, Key>(
  items: Item[],
  keyOf: (item: Item) => Key | undefined,
): [Key, Item[]][] {
  return [...groupByKey(items, keyOf)]
    .filter((entry): entry is [Key, Item[]] => entry[0] !== undefined)
    .sort(([, a], [, b]) => b.length - a.length);
}

export function namesOf({ service, operation = [] }: Location): Named {
  return { service: patternText(service), operation: patternText(operation) };
}
