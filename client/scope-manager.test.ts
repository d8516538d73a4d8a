import { EventEmitter } from 'node:events';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { expect, it } from 'vitest';
import { pairsOf, recordingTracer } from '../test/support/tracers';

function setUp() {
  const { tracer } = recordingTracer();
  const [a, b] = [tracer.startSpan('a'), tracer.startSpan('b')];
  return {
    tracer,
    scopes: tracer.scopeManager,
    a,
    b,
    active: () => tracer.activeSpan?.operationName,
  };
}

it('restores the previous span when a scope is closed, once, in any order', () => {
  const { scopes, a, b, active } = setUp();
  const [outer, inner] = [scopes.activate(a), scopes.activate(b)];
  const seen = [active()];
  for (const scope of [inner, inner, outer]) {
    scope.close();
    seen.push(active());
  }
  const [first, second] = [scopes.activate(a), scopes.activate(b)];
  for (const scope of [first, second]) {
    scope[Symbol.dispose]();
    seen.push(active());
  }
  expect(seen).toEqual(['b', 'a', 'a', undefined, 'b', undefined]);
});

it('keeps a scope across await, and leaves nothing active in the caller afterwards', async () => {
  const { scopes, a, active } = setUp();
  const inside = await (async () => {
    const scope = scopes.activate(a);
    await nextTurn();
    const name = active();
    scope.close();
    return name;
  })();
  expect([inside, active()]).toEqual(['a', undefined]);
});

it('leaves the span to work that was started before its scope was closed', async () => {
  const { scopes, a, active } = setUp();
  const scope = scopes.activate(a);
  const later = nextTurn().then(active);
  scope.close();
  expect([active(), await later]).toEqual([undefined, 'a']);
});

it('binds a function with its this, arguments and length', () => {
  const { scopes, a, b, active } = setUp();
  const bound = scopes.activate(a, () =>
    scopes.bind(function (this: unknown, first: number, _second: number) {
      return [this, first, active()];
    }),
  );
  expect([bound.length, scopes.activate(b, () => bound.call('self', 1, 2))]).toEqual([
    2,
    ['self', 1, 'a'],
  ]);
});

it('binds an emitter to the span that was given last', () => {
  const { scopes, a, b, active } = setUp();
  const seen: unknown[] = [];
  const emitter = new EventEmitter().on('event', () => seen.push(active()));
  for (const span of [a, b]) scopes.bind(emitter, span).emit('event');
  expect(seen).toEqual(['a', 'b']);
});

it('builds a span as Java does', () => {
  const { tracer, scopes, a, b } = setUp();
  const span = tracer
    .buildSpan('built')
    .asChildOf(a)
    .asChildOf(b.context())
    .addReference('follows_from', null)
    .withTag('k', 1)
    .withStartTimestamp(1_700_000_000_000_001)
    .start();
  expect([span.context().parentIdStr, span.references, pairsOf(span.tags), span.startUs]).toEqual([
    a.context().toSpanId(),
    [{ childOf: true, ids: b.context() }],
    { k: 1 },
    1_700_000_000_000_001,
  ]);
  const parents = scopes.activate(a, () =>
    [tracer.buildSpan('x'), tracer.buildSpan('y').ignoreActiveSpan()].map(
      (each) => each.start().context().parentIdStr,
    ),
  );
  expect(parents).toEqual([a.context().toSpanId(), null]);
});

it('lets two tracers bind one emitter, each to its own span', () => {
  const [first, second] = [setUp(), setUp()];
  let seen: unknown[] = [];
  const emitter = new EventEmitter().on('event', () => {
    seen = [first.active(), second.active()];
  });
  first.scopes.bind(emitter, first.a);
  second.scopes.bind(emitter, second.b).emit('event');
  expect(seen).toEqual(['a', 'b']);
});
