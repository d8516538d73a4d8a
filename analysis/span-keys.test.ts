import fc from 'fast-check';
import { expect, test } from 'vitest';
import { decodeApiTrace } from '../proto/jaeger/api-trace-decoder';
import { toJsonTrace } from '../proto/jaeger/json-encoder';
import { originalIdOf } from '../proto/original-id';
import { newResource, type Span, SpanKind } from '../proto/span';
import { makeSpan, type SpanSketch } from '../test/support/spans';
import { adjust } from './adjusters';
import { pointerTo } from './span-facts';
import { SpanKeys } from './span-keys';
import { buildTree } from './tree';

const idOf = (digit: string) => digit.repeat(16);
const span = (name: string, digit: string, sketch: SpanSketch) =>
  makeSpan({ traceId: 'e'.repeat(32), spanId: idOf(digit), name, startUs: 1000, ...sketch });
const caller = (digit: string) =>
  span(`call ${digit}`, digit, { kind: SpanKind.client, durationUs: 900 });
/** Its clock is behind, so it is moved once its caller has come. */
const callee = (digit: string, ip: string, startUs = 500) =>
  span(`serve ${digit} on ${ip}`, digit, {
    resource: newResource('api', [{ key: 'ip', value: ip }]),
    kind: SpanKind.server,
    tags: { 'zipkin.shared': true },
    startUs,
    durationUs: 100,
  });

/** As the web app gets it. */
function read(spans: Span[]) {
  const tree = buildTree(decodeApiTrace(toJsonTrace(adjust(spans, { maxClockSkewUs: 1e6 }))));
  return { nodes: tree.nodes, keys: new SpanKeys(tree) };
}

test('a key names the same span whichever others arrive later', () => {
  const all = [caller('a'), callee('a', 'x'), caller('b'), callee('b', 'x'), callee('b', 'y', 400)];
  const arrivals = fc.shuffledSubarray(all, { minLength: all.length });
  fc.assert(
    fc.property(arrivals, fc.integer({ min: 1, max: all.length }), (spans, count) => {
      const [early, late] = [read(spans.slice(0, count)), read(spans)];
      for (const node of early.nodes) {
        expect(late.keys.nodeOf(early.keys.keyOf(node))?.span.name).toBe(node.span.name);
      }
    }),
  );
});

test('a shared id means the caller first, and the new id still names the callee', () => {
  const { nodes, keys } = read([callee('a', 'x'), caller('a')]);
  expect(nodes.map(({ span }) => originalIdOf(span))).toEqual([idOf('a'), idOf('a')]);
  expect(nodes.map((node) => keys.keyOf(node))).toEqual([idOf('a'), `${idOf('a')}_agoaw`]);
  expect(nodes.map((node) => pointerTo(node).originalSpanId)).toEqual([undefined, idOf('a')]);
  expect(keys.nodesOf(idOf('A'))).toEqual(nodes);
  expect(keys.nodeOf('1')).toBe(nodes[1]);
});

test('a fingerprint names no caller, and none of several other callees', () => {
  const key = `${idOf('a')}_zzzzz`;
  expect(read([caller('a')]).keys.nodeOf(key)).toBeUndefined();
  expect(read([caller('a'), callee('a', 'x'), callee('a', 'y')]).keys.nodeOf(key)).toBeUndefined();
});
