import fc from 'fast-check';
import { expect, it } from 'vitest';
import { startUs } from '../../proto/span';
import { readZipkinJson } from '../../proto/zipkin/json-decoder';
import { toZipkinJson } from '../../proto/zipkin/json-encoder';
import { adjust } from './index';

const IDS = { traceId: '00000000000000aa', id: '00000000000000bb' };
const [web, api] = [{ serviceName: 'web' }, { serviceName: 'api', ipv4: '10.0.0.1' }];

/** Each is sent in a message of its own. */
const adjusted = (parts: object[]) =>
  adjust(
    parts.flatMap((part) => readZipkinJson([{ ...IDS, ...part }]).spans),
    { maxClockSkewUs: 0 },
  );
const shown = (parts: object[]): any[] => toZipkinJson(adjusted(parts));

it('joins the parts of both ends of a call, in whatever order they come', () => {
  const parts = [
    { kind: 'CLIENT', name: 'get', timestamp: 100, localEndpoint: web },
    { duration: 50, localEndpoint: web, annotations: [{ timestamp: 120, value: 'ws' }] },
    { tags: { late: 'yes' } },
    {
      kind: 'SERVER',
      shared: true,
      timestamp: 110,
      duration: 20,
      localEndpoint: { serviceName: 'api' },
    },
    { name: 'get /cart', localEndpoint: api, tags: { error: 'full' } },
  ];
  fc.assert(
    fc.property(fc.shuffledSubarray([...parts, ...parts], { minLength: 10 }), (shuffled) => {
      expect(shown(shuffled)).toEqual([
        { ...IDS, ...parts[0], ...parts[1], ...parts[2] },
        {
          ...IDS,
          ...parts[3],
          ...parts[4],
          id: '0000000000000001',
          parentId: IDS.id,
          tags: { error: 'full', 'spanline.original_span_id': IDS.id },
        },
      ]);
    }),
  );
});

it('ends a span of version 1 at an annotation that came later', () => {
  const part = (value: string, timestamp: number) => ({
    name: 'get',
    annotations: [{ value, timestamp, endpoint: web }],
  });
  expect(shown([part('cr', 170), part('cs', 100)])).toMatchObject([
    { kind: 'CLIENT', timestamp: 100, duration: 70 },
  ]);
});

it('keeps a name that the whole span does not have', () => {
  expect(shown([{ name: 'b' }, { name: 'a', timestamp: 1, duration: 1 }])).toMatchObject([
    { name: 'a', tags: { 'zipkin.other_name': 'b' } },
  ]);
});

it.each([
  [
    'are both complete',
    { name: 'a', timestamp: 1, duration: 1 },
    { name: 'b', timestamp: 1, duration: 1 },
  ],
  ['started at different times', { timestamp: 1 }, { timestamp: 2 }],
  [
    'ran on different hosts',
    { localEndpoint: api },
    { localEndpoint: { ...api, ipv4: '10.0.0.2' } },
  ],
  ['are of different kinds', { kind: 'CLIENT' }, { shared: true }],
])('does not join two that %s', (_, a, b) => {
  expect(shown([a, b])).toHaveLength(2);
});

it('estimates the start of spans with no timestamp from their relatives', () => {
  const spans = adjusted([
    { name: 'root', id: '1' },
    { name: 'timed', id: '2', parentId: '1', timestamp: 500, annotations: [{ value: 'when?' }] },
    { name: 'annotated', id: '3', parentId: '1', annotations: [{ timestamp: 700, value: 'x' }] },
    { name: 'leaf', id: '4', parentId: '3', duration: 5 },
    { name: 'orphan', id: '5', parentId: '99' },
  ]);
  const starts = Object.fromEntries(spans.map((span) => [span.name, startUs(span)]));
  expect(starts).toEqual({ root: 500, timed: 500, annotated: 700, leaf: 700, orphan: 500 });
  expect(spans.find(({ name }) => name === 'timed')?.events[0].timeNs).toBe(500_000n);
  expect(spans.at(-1)?.endTimeNs).toBe(705_000n);
});
