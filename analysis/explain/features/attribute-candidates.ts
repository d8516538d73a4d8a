import { groupByKey } from '../../aggregate';
import type { Sample } from '../sample';
import { type KeyRecord, type Occurrence, unpackOccurrence } from './attribute-index';
import {
  type Candidate,
  MIN_TRACES,
  type Observation,
  plainTrait,
  thresholdsOf,
} from './candidate';
import { type Location, patternText } from './locations';

type Measured = Occurrence & Observation;

/** For each key: that it is there, each of its values, and thresholds on its numbers. */
export function attributeCandidates(sample: Sample): Candidate[][] {
  return [...sample.attributes.keys].map(([key, record]) => {
    const { numberCount, echoCount } = record;
    if (sample.by === 'slow' && echoCount > 0.6 * numberCount) return [];
    const found: Candidate[] = [];
    for (const { pattern: value, occurrences } of record.values.values()) {
      if (occurrences.length < MIN_TRACES) continue;
      for (const [location, observations] of byLocation(sample, occurrences)) {
        found.push({ kind: 'value', key, value, location, ...plainTrait(observations) });
      }
    }
    for (const [location, observations] of byLocation(sample, record.occurrences)) {
      found.push({ kind: 'key', key, location, ...plainTrait(observations) });
    }
    return found.concat(thresholds(sample, key, record));
  });
}

function thresholds(sample: Sample, key: string, record: KeyRecord): Candidate[] {
  if (record.numberCount === 0) return [];
  return (['at-least', 'at-most'] as const).flatMap((kind) => {
    // "At most 3" is "at least -3" of the negated numbers.
    const levels = kind === 'at-least' ? record.most : record.least.map((least) => -least);
    return byLocation(sample, record.occurrences, levels)
      .filter(([, observations]) => !correlatesWithTime(sample, observations))
      .map(([location, observations]) => ({ kind, key, location, ...thresholdsOf(observations) }));
  });
}

/**
 * An attribute anywhere in the trace, in each service and in each operation, where that makes a
 * difference. Every trace may have `version=2` somewhere, and only some have it in `payments`.
 * @param levels for each packed occurrence, the number that was seen there, or NaN
 */
function byLocation(
  { locations }: Sample,
  packed: readonly number[],
  levels?: readonly number[],
): [Location | undefined, Map<number, Observation>][] {
  const occurrences = packed
    .map((code, row) => unpackOccurrence(code, levels?.[row]))
    .filter(({ level }) => !Number.isNaN(level));
  const anywhere = highestOf(occurrences);
  if (anywhere.size < MIN_TRACES) return [];
  const found: [Location | undefined, Map<number, Observation>][] = [[undefined, anywhere]];
  if (occurrences.every(({ location }) => location === occurrences[0].location)) return found;
  const services = groupByKey(occurrences, ({ location }) =>
    patternText(locations[location].service),
  );
  for (const ofService of services.values()) {
    const inService = highestOf(ofService);
    const { service } = locations[ofService[0].location];
    if (differs(inService, anywhere)) found.push([{ service }, inService]);
    for (const [location, ofLocation] of groupByKey(ofService, (each) => each.location)) {
      const inOperation = highestOf(ofLocation);
      if (locations[location].operation && differs(inOperation, inService)) {
        found.push([locations[location], inOperation]);
      }
    }
  }
  return found;
}

function highestOf(occurrences: readonly Measured[]): Map<number, Observation> {
  const highest = new Map<number, Observation>();
  // Of equal ones the first stays, and matching spans were read first.
  for (const occurrence of occurrences) {
    const known = highest.get(occurrence.trace);
    if (!known || occurrence.level > known.level) highest.set(occurrence.trace, occurrence);
  }
  return highest;
}

function differs(part: Map<number, Observation>, all: Map<number, Observation>): boolean {
  if (part.size < MIN_TRACES) return false;
  if (part.size < all.size) return true;
  return [...part].some(([trace, { level }]) => level !== all.get(trace)?.level);
}

/** A counter or a timestamp would "explain" any incident, by saying when it was. */
function correlatesWithTime({ traces }: Sample, observations: Map<number, Observation>): boolean {
  const levels = [...observations]
    .sort(([a], [b]) => traces[a].startUs - traces[b].startUs)
    .map(([, { level }]) => level);
  const steps = levels.slice(1).map((level, at) => Math.sign(level - levels[at]));
  return Math.abs(steps.reduce((sum, step) => sum + step, 0)) > 0.7 * steps.length;
}
