import { once } from 'node:events';
import http from 'node:http';
import { text } from 'node:stream/consumers';
import { promisify } from 'node:util';
import * as grpc from '@grpc/grpc-js';
import { context, propagation } from '@opentelemetry/api';
import fc from 'fast-check';
import { describe, expect, it, onTestFinished } from 'vitest';
import { opentracing, type Tracer, ZipkinB3TextMapCodec } from '../../../client/index';
import {
  grpcClientTracing,
  injectMessageHeaders,
  instrumentFetch,
  instrumentHttpClient,
} from '../../../client/middleware/index';
import type { PropagatorName } from '../../../client/propagation/propagators';
import { httpServer } from '../../support/sockets';
import { recordingTracer } from '../../support/tracers';

// What happens to the ids and the baggage that an application has put into its own request.

const HTTP = opentracing.FORMAT_HTTP_HEADERS;
const [TRACE, CALLER, OTHER] = ['a'.repeat(32), 'b'.repeat(16), 'c'.repeat(32)];
const INCOMING = { traceparent: `00-${TRACE}-${CALLER}-01`, tracestate: 'in=1', baggage: 'user=1' };
const FOREIGN = { traceparent: `00-${OTHER}-${CALLER}-00`, tracestate: 'theirs=1' };

type Headers = Record<string, string>;
/** Sends the headers, and returns those that arrive. */
type Send = (headers: Headers, query?: string) => Promise<Headers>;

async function echoUrl(): Promise<string> {
  const { url } = await httpServer(({ headers, rawHeaders }, response) =>
    response.end(JSON.stringify({ ...headers, raw: rawHeaders })),
  );
  return url;
}

function overHttp(start: (url: string, headers: Headers) => http.ClientRequest) {
  return async (tracer: Tracer): Promise<Send> => {
    onTestFinished(instrumentHttpClient(tracer));
    const url = await echoUrl();
    return async (headers, query = '') => {
      const [response] = await once(start(`${url}/${query}`, headers).end(), 'response');
      return JSON.parse(await text(response));
    };
  };
}

const TRANSPORTS: Record<string, (tracer: Tracer) => Promise<Send>> = {
  async fetch(tracer) {
    onTestFinished(instrumentFetch(tracer));
    const url = await echoUrl();
    return async (headers, query = '') =>
      (await fetch(`${url}/${query}`, { headers })).json() as any;
  },
  http: overHttp((url, headers) => http.request(url, { headers })),
  'http with a list': overHttp((url, headers) =>
    http.request(url, { headers: ['host', 'a', ...Object.entries(headers).flat()] as any }),
  ),
  'http with setHeader': overHttp((url, headers) => {
    const request = http.request(url);
    for (const [name, value] of Object.entries(headers)) request.setHeader(name, value);
    return request;
  }),
  'http with appendHeader': overHttp((url, headers) => {
    const request = http.request(url);
    for (const [name, value] of Object.entries(headers)) request.appendHeader(name, value);
    return request;
  }),
  async gRPC(tracer) {
    const [serialize, deserialize] = [
      (message: unknown) => Buffer.from(JSON.stringify(message)),
      (bytes: Buffer) => JSON.parse(String(bytes)),
    ];
    const server = new grpc.Server();
    const echo = (call: any, answer: any) => answer(null, call.metadata.getMap());
    server.register('/test.Echo/Call', echo, serialize, deserialize, 'unary');
    const bind = promisify(server.bindAsync).bind(server);
    const port = await bind('127.0.0.1:0', grpc.ServerCredentials.createInsecure());
    const client = new grpc.Client(`127.0.0.1:${port}`, grpc.credentials.createInsecure(), {
      interceptors: [grpcClientTracing(tracer, grpc)],
      'grpc.enable_http_proxy': 0,
    });
    onTestFinished(() => {
      client.close();
      server.forceShutdown();
    });
    const call = promisify(client.makeUnaryRequest).bind(client) as any;
    return (headers) => {
      const metadata = new grpc.Metadata();
      for (const [name, value] of Object.entries(headers)) metadata.set(name, value);
      return call('/test.Echo/Call', serialize, deserialize, {}, metadata);
    };
  },
};

/** A tracer that is serving the request `INCOMING`. */
function serving(propagators: PropagatorName[] = ['jaeger', 'w3c']) {
  const { tracer, spans, errors } = recordingTracer({}, { propagators });
  const span = tracer.startSpan('serve', { childOf: tracer.extract(HTTP, INCOMING) });
  onTestFinished(() => void expect(errors).toEqual([]));
  const inSpan = <Result>(work: () => Result) => tracer.scopeManager.activate(span, work);
  return { tracer, spans, span, inSpan };
}

async function calling(transport: string) {
  const { tracer, spans, span, inSpan } = serving();
  const send = await TRANSPORTS[transport](tracer);
  return {
    span,
    send: ((...args) => inSpan(() => send(...args))) as Send,
    callId: () => spans.at(-1)?.context().toSpanId(),
  };
}

describe.each(Object.keys(TRANSPORTS))('%s', (transport) => {
  it("adds the trace's baggage and state to the application's", async () => {
    const { send, callId } = await calling(transport);
    expect(await send({ Baggage: 'route=blue;ttl=1', tracestate: 'mine=2' })).toMatchObject({
      baggage: 'route=blue;ttl=1,user=1',
      tracestate: 'mine=2,in=1',
      traceparent: `00-${TRACE}-${callId()}-01`,
    });
  });

  it.each([{ baggage: 'user=2' }, { 'uberctx-user': '2' }])(
    "sends the application's value of an item in every format: %j",
    async (headers) => {
      const { send } = await calling(transport);
      expect(await send(headers)).toMatchObject({ baggage: 'user=2', 'uberctx-user': '2' });
    },
  );

  it('updates every format that a proxy forwards, and what the span has changed', async () => {
    const { send, span, callId } = await calling(transport);
    span.setBaggageItem('user', 'new');
    const b3 = { 'x-b3-traceid': TRACE, 'x-b3-spanid': CALLER, 'x-b3-flags': '1' };
    const seen = await send({ ...INCOMING, ...b3, b3: `${TRACE}-${CALLER}-1` });
    const parentId = span.context().toSpanId();
    expect(seen).toMatchObject({
      traceparent: `00-${TRACE}-${callId()}-01`,
      tracestate: 'in=1',
      'uber-trace-id': `${TRACE}:${callId()}:${parentId}:1`,
      b3: `${TRACE}-${callId()}-1-${parentId}`,
      'x-b3-spanid': callId(),
      'x-b3-sampled': '1',
      baggage: 'user=new',
      'uberctx-user': 'new',
    });
    expect(seen).not.toHaveProperty('x-b3-flags');
  });

  it.each([FOREIGN, { 'uber-trace-id': `${OTHER}:${CALLER}:0:1` }])(
    'leaves the ids of another trace, and adds none that would contradict them: %j',
    async (headers) => {
      const { send } = await calling(transport);
      const { traceparent, tracestate, 'uber-trace-id': jaeger } = await send(headers);
      expect({ traceparent, tracestate, 'uber-trace-id': jaeger }).toEqual(headers);
    },
  );

  it("leaves another system's format alone, and still propagates", async () => {
    const { send, callId } = await calling(transport);
    const mesh = { 'x-b3-traceid': OTHER, 'x-b3-spanid': CALLER };
    expect(await send(mesh)).toMatchObject({ ...mesh, traceparent: `00-${TRACE}-${callId()}-01` });
  });

  it('replaces a malformed traceparent, and the state that came with it', async () => {
    const { send, callId } = await calling(transport);
    expect(await send({ traceparent: '00-0-0-0', tracestate: 'theirs=1' })).toMatchObject({
      traceparent: `00-${TRACE}-${callId()}-01`,
      tracestate: 'in=1',
    });
  });

  it.each([
    {
      authorization:
        'AWS4-HMAC-SHA256 Credential=a, SignedHeaders=baggage;traceparent, Signature=0',
    },
    { signature: 'keyId="a",headers="(request-target) baggage traceparent",signature="0"' },
    { 'signature-input': 'sig=("@method" "baggage" "traceparent");keyid="a"' },
  ])('changes no header that a signature covers: %j', async (signature) => {
    const { send } = await calling(transport);
    const signed = { traceparent: INCOMING.traceparent, baggage: 'route=blue' };
    const seen = await send({ ...signed, ...signature });
    expect(seen).toMatchObject(signed);
    expect(seen).not.toHaveProperty('uber-trace-id');
  });

  it('propagates beside a signature that covers other headers', async () => {
    const { send, callId } = await calling(transport);
    const authorization = 'AWS4-HMAC-SHA256 SignedHeaders=baggage;host, Signature=0';
    expect(await send({ authorization, baggage: 'route=blue' })).toMatchObject({
      baggage: 'route=blue',
      traceparent: `00-${TRACE}-${callId()}-01`,
    });
  });
});

it.each(['fetch', 'http'])(
  '%s obeys a presigned URL, and keeps the case of names',
  async (name) => {
    const { send } = await calling(name);
    const seen = await send(
      { baggage: 'a=1', 'X-Mine': '1' },
      '?X-Amz-SignedHeaders=baggage%3Bhost',
    );
    expect(seen).toMatchObject({ baggage: 'a=1', raw: expect.arrayContaining(['X-Mine']) });
  },
);

it('keeps the ids that were injected before the application signed them', async () => {
  const { tracer, spans, inSpan } = serving();
  const send = await overHttp((url) => {
    const request = http.request(url);
    const names = request.getHeaderNames().join(';');
    request.setHeader('authorization', `AWS4-HMAC-SHA256 SignedHeaders=${names}`);
    return request.setHeader('uberctx-late', '1');
  })(tracer);
  const { traceparent } = await inSpan(() => send({}));
  expect(traceparent).toBe(`00-${TRACE}-${spans[0].context().toSpanId()}-01`);
});

describe('message headers', () => {
  it("get the span's ids in place of an earlier trace's, and keep their baggage", () => {
    const { tracer, span } = serving(['w3c']);
    const given = { TraceParent: FOREIGN.traceparent, tracestate: 'theirs=1' };
    const baggage = Buffer.from('route=blue, user=2');
    expect(injectMessageHeaders(tracer, { ...given, baggage }, span)).toEqual({
      traceparent: `00-${TRACE}-${span.context().toSpanId()}-01`,
      tracestate: 'in=1',
      baggage,
    });
  });

  it('lose nothing from a header called baggage, whatever it holds', () => {
    const { tracer, span } = serving();
    const members = fc.array(fc.stringMatching(/^[a-c]{1,2}=[a-z%;=]{0,4}$/)).map(String);
    fc.assert(
      fc.property(fc.oneof(members, fc.string(), fc.object()), (baggage) => {
        const sent = injectMessageHeaders(tracer, { baggage }, span).baggage;
        if (sent === baggage) return;
        const written = (baggage as string).split(',').filter((member) => member.trim() !== '');
        expect(sent.split(',')).toEqual([...written, 'user=1']);
      }),
    );
    for (const baggage of ['two suitcases', `full=${'x'.repeat(8187)}`]) {
      expect(injectMessageHeaders(tracer, { baggage }, span).baggage).toBe(baggage);
    }
  });
});

describe('inject', () => {
  it.each([() => ({}), () => new Map(), () => new Headers()])(
    'leaves nothing of the last trace in a carrier that is used again (%#)',
    (newCarrier) => {
      const { tracer, span } = serving(['w3c', 'b3multi']);
      const carrier = newCarrier();
      const root = tracer.startSpan('next').setBaggageItem('user', '2');
      tracer.inject(span, HTTP, carrier);
      tracer.inject(root, HTTP, carrier);
      const fresh = {};
      tracer.inject(root, HTTP, fresh);
      expect('entries' in carrier ? Object.fromEntries(carrier as any) : carrier).toEqual(fresh);
    },
  );

  it("does the same with jaeger-client's codec for B3", () => {
    const { tracer } = serving();
    tracer.registerInjector(HTTP, new ZipkinB3TextMapCodec());
    const carrier = { 'X-B3-TraceId': OTHER, 'X-B3-SpanId': CALLER, 'X-B3-ParentSpanId': CALLER };
    tracer.inject(tracer.startSpan('root'), HTTP, carrier);
    expect(Object.keys(carrier)).toEqual(['x-b3-traceid', 'x-b3-spanid', 'x-b3-sampled']);
  });

  it("merges baggage through OpenTelemetry's propagator too", () => {
    const { tracer, span, inSpan } = serving(['w3c']);
    tracer.register();
    const carrier = { Baggage: 'route=blue', ...FOREIGN };
    inSpan(() => propagation.inject(context.active(), carrier));
    expect(carrier).toEqual({
      baggage: 'route=blue,user=1',
      traceparent: `00-${TRACE}-${span.context().toSpanId()}-01`,
      tracestate: 'in=1',
    });
  });
});
