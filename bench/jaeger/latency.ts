import type { Span } from '../../proto/span';
import { median, sized } from '../report';
import { timeMs } from '../servers/ask';
import type { Server } from '../servers/contenders';

const WARM_UP_ASKS = sized(100, 30);
const ASKS = sized(101, 31);
/** For a server that is so slow that fewer answers tell as much. */
const MAX_MS = sized(2000, 500);
const LEAST_ASKS = 5;

/** One span from each batch, to ask for. */
export interface Landmark {
  readonly traceId: string;
  readonly service: string;
  readonly requestId: string;
}

export function landmarkOf(span: Span): Landmark {
  const requestId = String(span.attributes.find(({ key }) => key === 'request.id')?.value);
  const { traceId, resource } = span;
  return { traceId, service: resource.serviceName, requestId };
}

const search = (service: string, more: Record<string, string> = {}): string => {
  const [start, end] = [-2, 1].map((hours) => String((Date.now() + hours * 3_600_000) * 1000));
  return `/api/traces?${new URLSearchParams({ service, start, end, limit: '20', ...more })}`;
};

/** Jaeger's own routes, which answer with whole traces, and how many each must give. */
const QUESTIONS = {
  'A trace by id': ({ traceId }) => [`/api/traces/${traceId}`, 1],
  'Newest 20 of a service': ({ service }) => [search(service), 20],
  'By a rare tag': ({ service, requestId }) => [
    search(service, { tags: JSON.stringify({ 'request.id': requestId }) }),
    1,
  ],
  'Newest 20 by duration': ({ service }) => [search(service, { minDuration: '180ms' }), 20],
} satisfies Record<string, (landmark: Landmark) => [string, number]>;

export type Latencies = Record<keyof typeof QUESTIONS, number>;
export const QUESTION_NAMES = Object.keys(QUESTIONS) as (keyof Latencies)[];

/** The median of each question, in milliseconds. Each ask takes the next of the landmarks. */
export async function latenciesOf(
  server: Server,
  landmarks: Iterator<Landmark, never>,
): Promise<Latencies> {
  const latencies = {} as Latencies;
  for (const name of QUESTION_NAMES) {
    const askOften = async (most: number): Promise<number[]> => {
      const times: number[] = [];
      const endMs = performance.now() + MAX_MS;
      while (times.length < most && (times.length < LEAST_ASKS || performance.now() < endMs)) {
        const [path, traces] = QUESTIONS[name](landmarks.next().value);
        times.push(await timeMs(server.url(16686, path), ['data', traces]));
      }
      return times;
    };
    await askOften(WARM_UP_ASKS);
    latencies[name] = median(await askOften(ASKS));
  }
  return latencies;
}

/** From all over the store, and none twice before all have had their turn. */
export function* scattered(landmarks: readonly Landmark[]): Generator<Landmark, never> {
  for (let turn = 0; ; turn++) yield landmarks[(turn * 7919) % landmarks.length];
}
