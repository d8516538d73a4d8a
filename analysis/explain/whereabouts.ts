import { MAX_EXAMPLES } from './causes';
import type { ExtraTime, Origin } from './explanation';
import { grouped } from './features/candidate';
import { type Place, patternText, placeTerm } from './features/places';
import type { Grouping } from './groupings';
import type { Sample } from './sample';

const MAX_LISTED = 5;
const LEAST_SHARE = 0.03;

/** In which operations the slow traces spend more time than others of their endpoint. */
export function extraTimeOf({ traces, places }: Sample, { group, others }: Grouping): ExtraTime[] {
  const endpointOf = (trace: number): number => traces[trace].endpoint;
  const othersByEndpoint = grouped(others, endpointOf);
  const sumsUs = places.map(() => 0);
  const add = (some: readonly number[], weight: number): void => {
    for (const trace of some) {
      for (const [place, { selfUs }] of traces[trace].operations) sumsUs[place] += selfUs * weight;
    }
  };
  for (const [endpoint, slow] of grouped(group, endpointOf)) {
    // Under a given threshold, all of an endpoint's traces may be slow.
    const peers = othersByEndpoint.get(endpoint) ?? others;
    add(slow, 1);
    add(peers, -slow.length / peers.length);
  }
  const totalUs = sumsUs.reduce((total, sumUs) => total + Math.max(0, sumUs), 0);
  return sumsUs
    .map((sumUs, place) => ({ sumUs, place: places[place] }))
    .filter(({ sumUs }) => sumUs > LEAST_SHARE * totalUs)
    .sort((a, b) => b.sumUs - a.sumUs)
    .slice(0, MAX_LISTED)
    .map(({ sumUs, place }) => ({
      ...namesOf(place),
      extraUs: Math.round(sumUs / group.length),
      share: sumUs / totalUs,
      query: placeTerm(place),
    }));
}

/** In which operations the failures began. */
export function originsOf({ traces, places }: Sample, { group }: Grouping): Origin[] {
  const failing = group.map((trace) => traces[trace]).sort((a, b) => b.startUs - a.startUs);
  return commonest(failing, ({ failure }) => failure?.place)
    .slice(0, MAX_LISTED)
    .map(([place, own]) => ({
      ...namesOf(places[place]),
      group: { count: own.length, of: group.length },
      message: commonest(own, ({ failure }) => failure?.message)[0]?.[0],
      query: `${placeTerm(places[place])} error=true`,
      examples: own.slice(0, MAX_EXAMPLES).map(({ traceId }) => traceId),
    }));
}

function commonest<Item, Key>(
  items: Item[],
  keyOf: (item: Item) => Key | undefined,
): [Key, Item[]][] {
  return [...grouped(items, keyOf)]
    .filter((entry): entry is [Key, Item[]] => entry[0] !== undefined)
    .sort(([, a], [, b]) => b.length - a.length);
}

export function namesOf({ service, operation = [] }: Place): {
  service: string;
  operation: string;
} {
  return { service: patternText(service), operation: patternText(operation) };
}
