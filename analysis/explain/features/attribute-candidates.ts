import type { Sample } from '../sample';
import type { KeyRecord } from './attribute-index';
import {
  type Candidate,
  grouped,
  type Holding,
  LEAST_TRACES,
  ladderOf,
  plainTrait,
} from './candidate';
import { type Place, patternText } from './places';
import { type Sighting, unpacked } from './sightings';

type Measured = Sighting & Holding;

/** For each key: that it is there, each of its values, and thresholds on its numbers. */
export function attributeCandidates(sample: Sample): Candidate[][] {
  return [...sample.attributes.keys].map(([key, record]) => {
    const { numberCount, echoCount } = record;
    if (sample.by === 'slow' && echoCount > 0.6 * numberCount) return [];
    const found: Candidate[] = [];
    for (const { pattern: value, sightings } of record.values.values()) {
      if (sightings.length < LEAST_TRACES) continue;
      for (const [place, holdings] of byPlace(sample, sightings.map(unmeasured))) {
        found.push({ kind: 'value', key, value, place, ...plainTrait(holdings) });
      }
    }
    for (const [place, holdings] of byPlace(sample, record.sightings.map(unmeasured))) {
      found.push({ kind: 'key', key, place, ...plainTrait(holdings) });
    }
    return found.concat(thresholds(sample, key, record));
  });
}

function thresholds(sample: Sample, key: string, record: KeyRecord): Candidate[] {
  if (record.numberCount === 0) return [];
  return (['at-least', 'at-most'] as const).flatMap((kind) => {
    // "At most 3" is "at least -3" of the negated numbers.
    const levels = kind === 'at-least' ? record.most : record.least.map((least) => -least);
    const sightings = record.sightings
      .map((code, row) => unpacked(code, levels[row]))
      .filter(({ level }) => !Number.isNaN(level));
    return byPlace(sample, sightings)
      .filter(([, holdings]) => !followsTheClock(sample, holdings))
      .map(([place, holdings]) => ({ kind, key, place, ...ladderOf(holdings) }));
  });
}

/**
 * An attribute anywhere in the trace, in each service and in each operation, where that makes a
 * difference. Every trace may have `version=2` somewhere, and only some have it in `payments`.
 */
function byPlace(
  { places }: Sample,
  sightings: readonly Measured[],
): [Place | undefined, Map<number, Holding>][] {
  const anywhere = highestOf(sightings);
  if (anywhere.size < LEAST_TRACES) return [];
  const found: [Place | undefined, Map<number, Holding>][] = [[undefined, anywhere]];
  if (sightings.every(({ place }) => place === sightings[0].place)) return found;
  const services = grouped(sightings, ({ place }) => patternText(places[place].service));
  for (const ofService of services.values()) {
    const inService = highestOf(ofService);
    const { service } = places[ofService[0].place];
    if (differs(inService, anywhere)) found.push([{ service }, inService]);
    for (const [place, ofPlace] of grouped(ofService, (sighting) => sighting.place)) {
      const inOperation = highestOf(ofPlace);
      if (places[place].operation && differs(inOperation, inService)) {
        found.push([places[place], inOperation]);
      }
    }
  }
  return found;
}

function highestOf(sightings: readonly Measured[]): Map<number, Holding> {
  const highest = new Map<number, Holding>();
  // Of equal ones the first stays, and matching spans were read first.
  for (const sighting of sightings) {
    const known = highest.get(sighting.trace);
    if (!known || sighting.level > known.level) highest.set(sighting.trace, sighting);
  }
  return highest;
}

function differs(part: Map<number, Holding>, whole: Map<number, Holding>): boolean {
  if (part.size < LEAST_TRACES) return false;
  return (
    part.size < whole.size ||
    [...part].some(([trace, { level }]) => level !== whole.get(trace)?.level)
  );
}

/** A counter or a timestamp would "explain" any incident, by saying when it was. */
function followsTheClock({ traces }: Sample, holdings: Map<number, Holding>): boolean {
  const levels = [...holdings]
    .sort(([a], [b]) => traces[a].startUs - traces[b].startUs)
    .map(([, { level }]) => level);
  const steps = levels.slice(1).map((level, at) => Math.sign(level - levels[at]));
  return Math.abs(steps.reduce((sum, step) => sum + step, 0)) > 0.7 * steps.length;
}

function unmeasured(code: number): Measured {
  return unpacked(code);
}
