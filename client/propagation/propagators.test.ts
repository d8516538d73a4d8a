import { validateHeaderName, validateHeaderValue } from 'node:http';
import * as otel from '@opentelemetry/api';
import { W3CBaggagePropagator, W3CTraceContextPropagator } from '@opentelemetry/core';
import { B3InjectEncoding, B3Propagator } from '@opentelemetry/propagator-b3';
import fc from 'fast-check';
import { FORMAT_BINARY, FORMAT_HTTP_HEADERS as HTTP } from 'opentracing';
import { describe, expect, it } from 'vitest';
import { damaged, spanIds, texts, traceIds } from '../../test/support/arbitraries';
import { recordingTracer } from '../../test/support/tracers';
import { SpanContext } from '../index';
import { PROPAGATOR_NAMES, type PropagatorName } from './propagators';
import { TraceState } from './trace-state';

const TRACE = '4bf92f3577b34da6a3ce929d0e0e4736';
const SPAN = '00f067aa0ba902b7';
const PARENT = `00-${TRACE}-${SPAN}-01`;

function using(propagators: PropagatorName[], param = 1) {
  const watched = recordingTracer({ sampler: { type: 'const', param } }, { propagators });
  const { tracer } = watched;
  const extract = (headers: unknown) => tracer.extract(HTTP, headers) as SpanContext;
  const inject = (context: unknown) => {
    const headers: Record<string, string> = {};
    tracer.inject(context as SpanContext, HTTP, headers);
    return headers;
  };
  /** What the next service gets, after one span in this one. */
  const passOn = (headers: unknown) =>
    inject(tracer.startSpan('hop', { childOf: extract(headers) }));
  return { ...watched, extract, inject, passOn };
}

const baggages = fc.dictionary(
  fc.stringMatching(/^[a-zA-Z][\w.-]{0,8}$/),
  texts.map((text) => `v${[...text].slice(0, 20).join('')}`),
  { maxKeys: 4, noNullPrototype: true },
);

it.each([
  ['tracecontext', new W3CTraceContextPropagator()],
  ['b3', new B3Propagator()],
  ['b3multi', new B3Propagator({ injectEncoding: B3InjectEncoding.MULTI_HEADER })],
] as const)("agrees with OpenTelemetry's %s both ways", (name, theirs) => {
  const { extract, inject } = using([name]);
  fc.assert(
    fc.property(traceIds, spanIds, fc.constantFrom(0, 1), (traceId, spanId, traceFlags) => {
      const ours = SpanContext.withStringIds(traceId, spanId, null, traceFlags);
      fc.pre(ours.isValid);
      const read = theirs.extract(otel.ROOT_CONTEXT, inject(ours), otel.defaultTextMapGetter);
      expect(otel.trace.getSpanContext(read)).toMatchObject({ traceId, spanId, traceFlags });
      const headers = {};
      theirs.inject(read, headers, otel.defaultTextMapSetter);
      expect(String(extract(headers))).toBe(String(ours));
    }),
  );
});

it('extracts from any headers without throwing, and passes on only what Node accepts', () => {
  const { passOn, errors } = using(PROPAGATOR_NAMES);
  const names = fc.constantFrom(
    'traceparent',
    'TraceState',
    'baggage',
    'b3',
    'x-b3-traceid',
    'X-B3-SpanId',
    'x-b3-sampled',
  );
  const pieces = fc.oneof(
    texts,
    fc.constantFrom(
      PARENT,
      TRACE,
      SPAN,
      '-',
      ',',
      ';',
      '=',
      '%',
      'a',
      'a=1',
      '\n',
      '1',
      '__proto__=',
    ),
  );
  const values = fc.oneof(
    fc.array(pieces, { maxLength: 6 }).map((all) => all.join('')),
    fc.anything(),
  );
  fc.assert(
    fc.property(fc.dictionary(names, values), (headers) => {
      for (const [name, value] of Object.entries(passOn(headers))) {
        validateHeaderName(name);
        validateHeaderValue(name, value);
      }
      expect(errors).toEqual([]);
    }),
    { numRuns: 500 },
  );
});

describe('W3C trace context', () => {
  it.each([
    [` ${PARENT}\t`, true],
    [[PARENT], true],
    [`cc-${TRACE}-${SPAN}-09-what-the-future-holds`, true],
    [`${PARENT}-more`, false],
    [`cc-${TRACE}-${SPAN}-01.more`, false],
    [`ff-${TRACE}-${SPAN}-01`, false],
    [PARENT.toUpperCase(), false],
    [`00-${'0'.repeat(32)}-${SPAN}-01`, false],
    [`00-${TRACE}-${'0'.repeat(16)}-01`, false],
    [`00-${TRACE.slice(1)}-${SPAN}-01`, false],
    [[PARENT, PARENT], false],
  ])('takes the traceparent %j: %s', (traceparent, isTaken) => {
    const { passOn, counts } = using(['w3c']);
    const next = passOn({ TraceParent: traceparent, tracestate: 'a=1' });
    expect(next.traceparent).toMatch(/^00-[\da-f]{32}-[\da-f]{16}-01$/);
    expect([
      next.traceparent.includes(TRACE),
      next.tracestate,
      counts.span_context_decoding_errors,
    ]).toEqual(isTaken ? [true, 'a=1', undefined] : [false, undefined, 1]);
  });

  it('passes on the random flag, which is not the debug flag, and no unknown one', () => {
    const { extract, passOn } = using(['w3c']);
    const headers = { traceparent: `00-${TRACE}-${SPAN}-fe` };
    expect([extract(headers).isDebug(), passOn(headers).traceparent.slice(-3)]).toEqual([
      false,
      '-02',
    ]);
  });

  const members = (count: number) => Array.from({ length: count }, (_, at) => `k${at}=1`).join();

  it.each([
    [['a=1 , \tb@c=x y', 'd=2'], 'a=1,b@c=x y,d=2'],
    ['a=1,, ,b=2,a=3', 'a=1,b=2'],
    [members(32), members(32)],
    [members(33), undefined],
    ...['UPPER=1', 'b=', 'c=x=y', '=3', 'd', 'e=é', '@f=1', `${'g'.repeat(257)}=1`].map(
      (illegal) => [`a=1,${illegal}`, undefined],
    ),
  ])('passes on a tracestate whole, or not at all (%#)', (tracestate, expected) => {
    expect(using(['w3c']).passOn({ traceparent: PARENT, tracestate }).tracestate).toBe(expected);
  });

  it('drops the oldest member of a full tracestate for a new one', () => {
    expect(TraceState.parse(members(32)).set('new', '1').serialize()).toBe(`new=1,${members(31)}`);
  });
});

describe('W3C baggage', () => {
  it("agrees with OpenTelemetry's both ways", () => {
    const { extract, inject } = using(['baggage']);
    const theirs = new W3CBaggagePropagator();
    fc.assert(
      fc.property(baggages, (baggage) => {
        const sent = inject(SpanContext.withStringIds(TRACE, SPAN, null, 1, baggage));
        const headers = {};
        theirs.inject(
          theirs.extract(otel.ROOT_CONTEXT, sent, otel.defaultTextMapGetter),
          headers,
          otel.defaultTextMapSetter,
        );
        expect(extract(headers).baggage).toEqual(baggage);
      }),
    );
  });

  it('keeps properties, and lets a bad entry spoil only itself', () => {
    const { extract, passOn } = using(['w3c']);
    const baggage = 'a = 1 ; p ;q=r, bad=va%lue,bytes=%FF%41,no key=1,nothing,sum=1+1=2';
    expect(extract({ baggage }).baggage).toEqual({
      a: '1',
      bad: 'va%lue',
      bytes: '\ufffdA',
      sum: '1+1=2',
    });
    expect(passOn({ baggage }).baggage).toMatch(/^a=1;p;q=r,bad=va%25lue,/);
  });

  it('leaves out whole items past 8,192 bytes', () => {
    const baggage = { a: 'x'.repeat(5000), b: 'x'.repeat(5000), c: 'small' };
    const { extract, inject } = using(['baggage']);
    const sent = inject(SpanContext.withStringIds(TRACE, SPAN, null, 1, baggage));
    expect(Object.keys(extract(sent).baggage)).toEqual(['a', 'c']);
    expect(Object.keys(extract({ baggage: `${sent.baggage},b=${baggage.b}` }).baggage)).toEqual([
      'a',
      'c',
    ]);
  });
});

describe('B3', () => {
  it.each([
    [{ b3: `${TRACE}-${SPAN}` }, 1, `${TRACE}-.{16}-1-${SPAN}`],
    [{ b3: `${TRACE}-${SPAN}` }, 0, `${TRACE}-.{16}-0-${SPAN}`],
    [{ b3: `${TRACE}-${SPAN}-05e3ac9a4f6e3b90` }, 1, `${TRACE}-.{16}-1-${SPAN}`],
    [{ b3: `${TRACE}-${SPAN}-0` }, 1, `${TRACE}-.{16}-0-${SPAN}`],
    [{ b3: `${TRACE}-${SPAN}-d-05e3ac9a4f6e3b90` }, 0, `${TRACE}-.{16}-d-${SPAN}`],
    [{ b3: '0' }, 1, '.{16}-.{16}-0'],
    [{ b3: 'd' }, 0, '.{16}-.{16}-d'],
    [{ 'x-b3-sampled': 'true' }, 0, '.{16}-.{16}-1'],
    [{ 'x-b3-traceid': TRACE, 'x-b3-spanid': `${SPAN}, ff` }, 1, `${TRACE}-.{16}-1-${SPAN}`],
    [
      { 'x-b3-traceid': 'ff', 'x-b3-spanid': 'ff', b3: `${TRACE}-${SPAN}-1` },
      0,
      `${TRACE}-.{16}-1-${SPAN}`,
    ],
    [{ 'x-b3-traceid': 'no', 'x-b3-spanid': SPAN, 'x-b3-sampled': '0' }, 1, '.{16}-.{16}-1'],
  ])('passes on %j, with a sampler of %i, as %s', (headers, param, expected) => {
    expect(using(['b3'], param).passOn(headers).b3).toMatch(new RegExp(`^${expected}$`));
  });
});

describe('several at once', () => {
  it('writes all, reads ids from the first that has them, and baggage from all', () => {
    const { extract, passOn } = using(['jaeger', 'w3c', 'b3']);
    const headers = {
      traceparent: PARENT,
      b3: 'ff-ff-1',
      'uberctx-userid': '7',
      baggage: 'userId=7,b=2',
      'jaeger-debug-id': 'x',
    };
    expect([extract(headers).toTraceId(), extract(headers).baggage]).toEqual([
      TRACE,
      { userId: '7', b: '2' },
    ]);
    expect(Object.keys(passOn(headers)).sort()).toEqual([
      'b3',
      'baggage',
      'traceparent',
      'uber-trace-id',
      'uberctx-b',
      'uberctx-userId',
    ]);
  });

  it('keeps a tracestate only with the trace that it belongs to', () => {
    const { passOn } = using(['jaeger', 'w3c']);
    const stateBeside = (id: string) =>
      passOn({ 'uber-trace-id': `${id}:1:0:1`, traceparent: PARENT, tracestate: 'a=1' }).tracestate;
    expect([stateBeside(TRACE), stateBeside('ff')]).toEqual(['a=1', undefined]);
  });

  it.each([() => new Headers(), () => new Map()])(
    'takes a collection as the carrier (%#)',
    (newCarrier) => {
      const { tracer, extract } = using(['jaeger', 'w3c']);
      const [span, carrier] = [tracer.startSpan('a'), newCarrier()];
      tracer.inject(span, HTTP, carrier);
      expect([carrier.has('traceparent'), String(extract(carrier))]).toEqual([
        true,
        String(span.context()),
      ]);
    },
  );

  it('refuses an unknown name at start', () => {
    expect(() => using(['xray' as any])).toThrow(/must be a list of jaeger, .*"xray"/);
  });
});

describe('binary', () => {
  it("has the layout of Jaeger's other clients", () => {
    const carrier: any = {};
    using([]).tracer.inject(
      SpanContext.withStringIds(TRACE, SPAN, 'ff', 3, { k: 'é' }),
      FORMAT_BINARY,
      carrier,
    );
    expect(carrier.buffer.toString('hex')).toBe(
      `${TRACE}${SPAN}00000000000000ff0300000001000000016b00000002c3a9`,
    );
  });

  it('gives back what it wrote, and survives any damage to it', () => {
    const { tracer, errors } = using([]);
    const written = fc.tuple(traceIds, spanIds, baggages).map(([traceId, spanId, baggage]) => {
      const context = SpanContext.withStringIds(
        `f${traceId.slice(1)}`,
        `f${spanId.slice(1)}`,
        spanId,
        1,
        baggage,
      );
      const carrier = { buffer: Buffer.alloc(0) };
      tracer.inject(context, FORMAT_BINARY, carrier);
      return { context, bytes: carrier.buffer };
    });
    fc.assert(
      fc.property(written, ({ context, bytes }) => {
        for (const carrier of [bytes, { buffer: [...bytes] }, { buffer: bytes.buffer }]) {
          const read = tracer.extract(FORMAT_BINARY, carrier);
          expect([String(read), read?.baggage]).toEqual([String(context), context.baggage]);
        }
        expect(tracer.extract(FORMAT_BINARY, bytes.subarray(0, -1))).toBeNull();
      }),
    );
    fc.assert(
      fc.property(
        damaged(written.map(({ bytes }) => bytes)),
        (bytes) => void tracer.extract(FORMAT_BINARY, bytes),
      ),
    );
    expect(errors).toEqual([]);
  });
});
