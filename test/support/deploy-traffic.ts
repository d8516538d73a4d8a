import { seededRandom } from './planted-workloads';

export const ROLLOUTS = ['at once', 'rolling', 'canary', 'rolled back'] as const;
export const FAULTS = ['slower', 'slower tail', 'failing'] as const;
export type Fault = (typeof FAULTS)[number];

/** The requests of one minute to one endpoint of one version. */
export interface MinuteOfRequests {
  readonly minute: number;
  readonly operation: string;
  readonly version: 'old' | 'new';
  readonly durationsUs: number[];
  errors: number;
}

export interface DeployTraffic {
  readonly rollout: (typeof ROLLOUTS)[number];
  readonly deployMinute: number;
  readonly endMinute: number;
  readonly requests: readonly MinuteOfRequests[];
}

/** The endpoint that gets the fault. */
export const FAULTY_OPERATION = 'GET /0';
const FIRST_MINUTE = 29_000_000;

/**
 * One deploy of a service with 3 to 12 endpoints, made request by request. It shares no code with the
 * analysis, and little of its model.
 *
 * - Durations are log-normal, some with a cache's second mode, and 2% are stretched by a Pareto tail.
 * - They drift quickly for each endpoint, slowly for the service, and with the time of day.
 * - About every three hours, an incident slows the service 1.5 to 4 times, or fails some requests, for up to 8 minutes.
 * - New processes start 1.5 to 4 times slower, and their hosts differ by a few percent.
 * - Under one canary in three, a dependency slows both versions for good, from the minute of the deploy.
 *
 * A fault makes requests 1.6 to 3 times slower, or 10 to 20% of them 6 to 12 times, or fails 5 to 20% more.
 */
export function deployTraffic(seed: number, fault?: Fault): DeployTraffic {
  const random = seededRandom(seed);
  const between = (least: number, most: number): number => least + random() * (most - least);
  const normal = (): number =>
    Math.sqrt(-2 * Math.log(1 - random())) * Math.cos(2 * Math.PI * random());
  const drift = (size: number, minutes: number): (() => number) => {
    const kept = Math.exp(-1 / minutes);
    let value = size * normal();
    return () => {
      value = kept * value + size * Math.sqrt(1 - kept ** 2) * normal();
      return value;
    };
  };

  const rollout = ROLLOUTS[seed % ROLLOUTS.length];
  const deployMinute = FIRST_MINUTE + Math.floor(between(0, 1440));
  const [minutesBefore, minutesAfter] = [between(40, 120), between(35, 70)].map(Math.floor);
  const [rollingMinutes, canaryShare] = [between(3, 15), between(0.1, 0.3)];
  const [coldFactor, coldMinutes] = [between(1.5, 4), between(0.5, 2)];
  const hostFactor = Math.exp(0.03 * normal());
  const dependencyFactor = rollout === 'canary' && random() < 1 / 3 ? between(1.5, 3) : 1;
  const [slowFactor, tailShare, tailFactor] = [between(1.6, 3), between(0.1, 0.2), between(6, 12)];
  const addedErrorShare = between(0.05, 0.2);
  const serviceDrift = drift(between(0.02, 0.1), between(20, 120));
  const endpoints = Array.from({ length: Math.floor(between(3, 13)) }, (_, index) => ({
    operation: `GET /${index}`,
    // So that even a canary has ten requests a minute to the first.
    perMinute:
      index > 0
        ? 0.3 * 100 ** random()
        : between(10, 60) / (rollout === 'canary' ? canaryShare : 1),
    medianUs: 5000 * 100 ** random(),
    spread: between(0.2, 0.7),
    cachedShare: random() < 0.3 ? between(0.1, 0.3) : 0,
    errorShare: random() < 0.5 ? 0 : between(0.001, 0.015),
    drift: drift(between(0.02, 0.1), between(2, 15)),
    errorDrift: drift(0.4, 10),
  }));
  const newShareAt = (age: number): number => {
    if (age < 0) return 0;
    if (rollout === 'rolling') return Math.min(1, (age + 1) / rollingMinutes);
    if (rollout === 'canary') return canaryShare;
    return rollout === 'rolled back' && age >= 30 ? 0 : 1;
  };

  const requests: MinuteOfRequests[] = [];
  let incident = { untilAge: -Infinity, factor: 1, errorShare: 0 };
  for (let age = -minutesBefore; age < minutesAfter; age++) {
    const minute = deployMinute + age;
    if (random() < 1 / 180) {
      const effect =
        random() < 0.5 ? { factor: between(1.5, 4) } : { errorShare: between(0.02, 0.2) };
      incident = { untilAge: age + between(1, 8), factor: 1, errorShare: 0, ...effect };
    }
    const now = age < incident.untilAge ? incident : { factor: 1, errorShare: 0 };
    const daily = 0.15 * Math.sin((2 * Math.PI * minute) / 1440);
    const common = Math.exp(serviceDrift() + daily) * now.factor * (age < 0 ? 1 : dependencyFactor);
    for (const endpoint of endpoints) {
      const { operation, perMinute, medianUs, spread, cachedShare } = endpoint;
      const usualUs = medianUs * common * Math.exp(endpoint.drift());
      const usualErrorShare =
        endpoint.errorShare * Math.exp(endpoint.errorDrift()) + now.errorShare;
      const [old, fresh] = (['old', 'new'] as const).map(
        (version): MinuteOfRequests => ({ minute, operation, version, durationsUs: [], errors: 0 }),
      );
      const gap = (): number => -Math.log(1 - random()) / perMinute;
      for (let time = gap(); time < 1; time += gap()) {
        const isNew = random() < newShareAt(age);
        let us = usualUs * Math.exp(spread * normal());
        if (random() < cachedShare) us /= 8;
        if (random() < 0.02) us *= (1 - random()) ** (-1 / 1.2);
        if (isNew) {
          const startAge =
            rollout === 'rolling' ? random() * Math.min(age + time, rollingMinutes) : 0;
          us *=
            hostFactor * (1 + (coldFactor - 1) * Math.exp((startAge - age - time) / coldMinutes));
        }
        const own = isNew && operation === FAULTY_OPERATION ? fault : undefined;
        if (own === 'slower') us *= slowFactor;
        if (own === 'slower tail' && random() < tailShare) us *= tailFactor;
        const counted = isNew ? fresh : old;
        counted.durationsUs.push(us);
        if (random() < usualErrorShare + (own === 'failing' ? addedErrorShare : 0))
          counted.errors++;
      }
      requests.push(...[old, fresh].filter(({ durationsUs }) => durationsUs.length > 0));
    }
  }
  return { rollout, deployMinute, endMinute: deployMinute + minutesAfter, requests };
}
