import fc from 'fast-check';
import { afterEach, expect, it, onTestFinished, vi } from 'vitest';
import { fakeAgent, probabilistic } from '../../test/support/sampling';
import { httpSink, udpSink } from '../../test/support/sockets';
import { InMemoryReporter, initTracer, initTracerFromEnv, type TracingConfig } from '../index';
import { withEnvironment } from './init-tracer-from-env';

afterEach(() => {
  vi.unstubAllEnvs();
  vi.restoreAllMocks();
});

function settle(env: Record<string, string>, config: TracingConfig = {}, options = {}) {
  const warnings: string[] = [];
  const logger = { info() {}, error: (message: string) => warnings.push(message) };
  return {
    ...withEnvironment(Object.freeze(config), Object.freeze({ logger, ...options }), env),
    warnings,
  };
}

function tracerWith(env: Record<string, string>, config?: TracingConfig) {
  for (const name of Object.keys(process.env))
    if (/^(JAEGER|OTEL)_/.test(name)) vi.stubEnv(name, '');
  for (const [name, value] of Object.entries(env)) vi.stubEnv(name, value);
  const tracer = initTracerFromEnv(config);
  onTestFinished(() => tracer.close());
  return tracer;
}

it.each([
  [{ JAEGER_SERVICE_NAME: 'a\r', OTEL_SERVICE_NAME: 'b' }, { serviceName: 'a' }],
  [{ OTEL_SERVICE_NAME: 'b', OTEL_RESOURCE_ATTRIBUTES: 'service.name=c' }, { serviceName: 'b' }],
  [{ OTEL_RESOURCE_ATTRIBUTES: 'service.name=c%20d' }, { serviceName: 'c d' }],
  [{ JAEGER_DISABLED: 'true' }, { disable: true }],
  [{ JAEGER_DISABLE: 'true' }, { disable: true }],
  [{ OTEL_SDK_DISABLED: 'TRUE' }, { disable: true }],
  [{ JAEGER_REPORTER_LOG_SPANS: 'false' }, { reporter: { logSpans: false } }],
  [
    {
      JAEGER_AGENT_HOST: 'new',
      JAEGER_REPORTER_AGENT_HOST: 'old',
      JAEGER_REPORTER_AGENT_PORT: '7',
      JAEGER_AGENT_SOCKET_TYPE: 'udp6',
      JAEGER_REPORTER_FLUSH_INTERVAL: '5',
    },
    { reporter: { agentHost: 'new', agentPort: 7, agentSocketType: 'udp6', flushIntervalMs: 5 } },
  ],
  [
    {
      JAEGER_ENDPOINT: 'http://c/x',
      JAEGER_USER: 'u',
      JAEGER_PASSWORD: ' p\n',
      JAEGER_REPORTER_TIMEOUT: '9',
      JAEGER_AUTH_TOKEN: 't',
    },
    {
      reporter: {
        collectorEndpoint: 'http://c/x',
        username: 'u',
        password: ' p',
        timeoutMs: 9,
        authToken: 't',
      },
    },
  ],
  [
    {
      JAEGER_REPORTER_ENDPOINT: 'http://c/x',
      JAEGER_REPORTER_USER: 'u',
      JAEGER_REPORTER_PASSWORD: 'p',
    },
    { reporter: { collectorEndpoint: 'http://c/x', username: 'u', password: 'p' } },
  ],
  [
    { JAEGER_SAMPLER_TYPE: 'ratelimiting', JAEGER_SAMPLER_PARAM: '2.5' },
    { sampler: { type: 'ratelimiting', param: 2.5 } },
  ],
  [
    {
      JAEGER_SAMPLER_MANAGER_HOST_PORT: 'a:1',
      JAEGER_SAMPLER_HOST: 'b',
      JAEGER_SAMPLER_PORT: '2',
      JAEGER_SAMPLER_SAMPLING_PATH: '/s',
      JAEGER_SAMPLER_REFRESH_INTERVAL: '3',
    },
    { sampler: { hostPort: 'a:1', host: 'b', port: 2, samplingPath: '/s', refreshIntervalMs: 3 } },
  ],
  [
    { OTEL_TRACES_SAMPLER: 'parentbased_traceidratio', OTEL_TRACES_SAMPLER_ARG: '0.25' },
    { sampler: { type: 'probabilistic', param: 0.25 } },
  ],
  [{ OTEL_TRACES_SAMPLER: 'always_off' }, { sampler: { type: 'const', param: 0 } }],
  [
    {
      OTEL_TRACES_SAMPLER: 'jaeger_remote',
      OTEL_TRACES_SAMPLER_ARG: 'endpoint=http://a:1,pollingIntervalMs=5,initialSamplingRate=0.5',
    },
    { sampler: { type: 'remote', hostPort: 'http://a:1', refreshIntervalMs: 5, param: 0.5 } },
  ],
  [
    { OTEL_EXPORTER_OTLP_ENDPOINT: 'https://c/base/' },
    { reporter: { otlpEndpoint: 'https://c/base/v1/traces' } },
  ],
  [
    { OTEL_EXPORTER_OTLP_ENDPOINT: 'https://c', OTEL_EXPORTER_OTLP_TRACES_ENDPOINT: 'http://d/in' },
    { reporter: { otlpEndpoint: 'http://d/in' } },
  ],
  [
    {
      OTEL_TRACES_EXPORTER: 'otlp, console',
      OTEL_EXPORTER_OTLP_TIMEOUT: '7',
      OTEL_BSP_SCHEDULE_DELAY: '8',
      OTEL_EXPORTER_OTLP_CERTIFICATE: __filename,
    },
    {
      reporter: {
        otlpEndpoint: 'http://localhost:4318/v1/traces',
        logSpans: true,
        timeoutMs: 7,
        flushIntervalMs: 8,
        tls: { ca: expect.any(Buffer) },
      },
    },
  ],
])('reads %j', (env, expected) => {
  expect(settle(env)).toMatchObject({ config: expected, warnings: [] });
});

it('lets the arguments win, key by key, and merges tags', () => {
  const env = {
    JAEGER_SERVICE_NAME: 'env',
    JAEGER_AGENT_HOST: 'env',
    JAEGER_AGENT_PORT: '7',
    // biome-ignore lint/suspicious/noTemplateCurlyInString: it is the variable's own syntax
    JAEGER_TAGS: 'a=1, b = x=y,c=${POD:none},d=${UNSET:http://d},e=${UNSET},',
    OTEL_RESOURCE_ATTRIBUTES: 'b=other,f=%C3%A9',
    POD: 'pod-1',
  };
  const { config, options } = settle(
    env,
    { serviceName: 'given', reporter: { agentHost: 'given' } },
    { tags: { a: 2 } },
  );
  expect(config).toMatchObject({
    serviceName: 'given',
    reporter: { agentHost: 'given', agentPort: 7 },
  });
  expect(options.tags).toEqual({ a: 2, b: 'x=y', c: 'pod-1', d: 'http://d', f: 'é' });
});

it("never sends one destination's secrets to another", () => {
  const otel = {
    OTEL_EXPORTER_OTLP_ENDPOINT: 'http://vendor',
    OTEL_EXPORTER_OTLP_HEADERS: 'key=secret',
  };
  expect(settle({ ...otel, JAEGER_ENDPOINT: 'http://ours' }).config.reporter).toEqual({
    collectorEndpoint: 'http://ours',
  });
  expect(settle(otel, { reporter: { otlpEndpoint: 'http://ours' } }).config.reporter).toEqual({
    otlpEndpoint: 'http://ours',
  });
  expect(settle({ ...otel, JAEGER_PASSWORD: 'secret' }).config.reporter).not.toHaveProperty(
    'password',
  );
});

it.each([
  [
    { JAEGER_AGENT_PORT: 'udp://10.0.0.1:5775' },
    'Ignoring JAEGER_AGENT_PORT, which must be a port.',
  ],
  [{ JAEGER_TAGS: 'a=1,oops' }, 'Ignoring an entry of JAEGER_TAGS that is not key=value.'],
  [{ JAEGER_SAMPLER_TYPE: 'sometimes' }, /JAEGER_SAMPLER_TYPE, which must be one of const, /],
  [
    { JAEGER_SAMPLER_TYPE: 'probabilistic', JAEGER_SAMPLER_PARAM: '10' },
    /needs a probability from 0 to 1/,
  ],
  [{ OTEL_ATTRIBUTE_COUNT_LIMIT: '-1' }, /COUNT_LIMIT, which must be a whole number/],
  [
    { OTEL_TRACES_SAMPLER: 'jaeger_remote', OTEL_TRACES_SAMPLER_ARG: 'initialSamplingRate=2' },
    /Ignoring initialSamplingRate/,
  ],
  [{ OTEL_PROPAGATORS: 'xray,b3' }, /Ignoring "xray" in OTEL_PROPAGATORS/],
  [
    { OTEL_EXPORTER_OTLP_ENDPOINT: 'http://c:4317', OTEL_EXPORTER_OTLP_PROTOCOL: 'grpc' },
    /not gRPC. It is sending to http:\/\/c:4318/,
  ],
])('warns of %j', (env, warning) => {
  expect(settle(env).warnings).toEqual([expect.stringMatching(warning)]);
});

it('starts whatever the variables hold', () => {
  const names = [
    'SAMPLER_TYPE',
    'SAMPLER_PARAM',
    'SAMPLER_HOST',
    'SAMPLER_PORT',
    'SAMPLER_MANAGER_HOST_PORT',
    'SAMPLER_SAMPLING_PATH',
    'TAGS',
    'AGENT_HOST',
    'AGENT_PORT',
    'ENDPOINT',
    'AUTH_TOKEN',
    'REPORTER_TIMEOUT',
  ]
    .map((name) => `JAEGER_${name}`)
    .concat(
      [
        'TRACES_SAMPLER',
        'TRACES_SAMPLER_ARG',
        'PROPAGATORS',
        'EXPORTER_OTLP_ENDPOINT',
        'EXPORTER_OTLP_HEADERS',
      ].map((name) => `OTEL_${name}`),
    );
  const values = fc.oneof(
    fc.string({ unit: 'binary', maxLength: 6 }),
    fc.constantFrom(
      'remote',
      'probabilistic',
      'jaeger_remote',
      '5',
      '0.5',
      'a b',
      'a:99999',
      'a=%0A',
      'endpoint=a b',
      'http://127.0.0.1:1',
    ),
  );
  fc.assert(
    fc.property(fc.dictionary(fc.constantFrom(...names), values), (env) => {
      // It neither polls nor has a span to send, so no name is looked up.
      const { config, options } = settle(env, {
        serviceName: 'a',
        sampler: { refreshIntervalMs: 0 },
      });
      expect(() => initTracer(config, options).close()).not.toThrow();
    }),
    { numRuns: 500 },
  );
});

it('sends every trace to an OTLP endpoint, with its headers and resource', async () => {
  const sink = await httpSink();
  const tracer = tracerWith({
    OTEL_SERVICE_NAME: 'shop',
    OTEL_RESOURCE_ATTRIBUTES: 'region=eu',
    OTEL_EXPORTER_OTLP_ENDPOINT: sink.url,
    OTEL_EXPORTER_OTLP_HEADERS: 'Authorization=Bearer%20abc==',
    OTEL_EXPORTER_OTLP_COMPRESSION: 'gzip',
  });
  for (let made = 0; made < 50; made++) tracer.startSpan('a').finish();
  await tracer.flush();
  expect(sink.requests).toMatchObject([
    { url: '/v1/traces', headers: { authorization: 'Bearer abc==' } },
  ]);
  expect(sink.spans).toHaveLength(50);
  expect(sink.spans[0].resource).toMatchObject({
    serviceName: 'shop',
    attributes: expect.arrayContaining([{ key: 'region', value: 'eu' }]),
  });
});

it.each([
  ['', 'http/protobuf', '/'],
  ['/in/', 'http/protobuf', '/in/'],
  ['', 'grpc', '/v1/traces'],
])(
  'posts to the endpoint for traces, whose path is %j, for %s at %s',
  async (path, protocol, url) => {
    vi.spyOn(process, 'emitWarning').mockImplementationOnce(() => {});
    const sink = await httpSink();
    const tracer = tracerWith({
      OTEL_SERVICE_NAME: 'shop',
      OTEL_EXPORTER_OTLP_TRACES_ENDPOINT: sink.url + path,
      OTEL_EXPORTER_OTLP_PROTOCOL: protocol,
    });
    tracer.startSpan('a').finish();
    await tracer.flush();
    expect(sink.requests).toMatchObject([{ url }]);
  },
);

it.each([
  [{ OTEL_SERVICE_NAME: 'a' }, ['uber-trace-id', 'traceparent']],
  [{ OTEL_SERVICE_NAME: 'a', JAEGER_QUERY_SERVICE_PORT: '1' }, ['uber-trace-id', 'traceparent']],
  [{ OTEL_SERVICE_NAME: 'a', OTEL_PROPAGATORS: 'b3' }, ['b3']],
  [{ OTEL_SERVICE_NAME: 'a', OTEL_PROPAGATORS: 'none' }, []],
  [{ OTEL_SERVICE_NAME: 'a', JAEGER_AGENT_HOST: '127.0.0.1' }, ['uber-trace-id']],
  [{ OTEL_SERVICE_NAME: '' }, ['uber-trace-id']],
])('with %j, writes the headers %j', (env, names) => {
  const tracer = tracerWith(env, { serviceName: 'a', sampler: { type: 'const' } });
  const headers = {};
  tracer.inject(tracer.startSpan('a'), 'http_headers', headers);
  expect(Object.keys(headers)).toEqual(names);
});

it('takes each span limit from the argument, its own variable, or the general one', () => {
  const env = {
    OTEL_ATTRIBUTE_COUNT_LIMIT: '1',
    OTEL_SPAN_ATTRIBUTE_COUNT_LIMIT: '0',
    OTEL_LINK_ATTRIBUTE_COUNT_LIMIT: '2',
    OTEL_SPAN_EVENT_COUNT_LIMIT: '3',
    OTEL_SPAN_LINK_COUNT_LIMIT: '4',
    OTEL_ATTRIBUTE_VALUE_LENGTH_LIMIT: '5',
    OTEL_SPAN_ATTRIBUTE_VALUE_LENGTH_LIMIT: '6',
  };
  const { config, options } = settle(env, {}, { spanLimits: { linkCountLimit: 7 } });
  const tracer = initTracer({ ...config, serviceName: 'a', sampler: { type: 'const' } }, options);
  onTestFinished(() => tracer.close());
  expect(tracer.limits).toEqual({
    attributeCountLimit: 0,
    attributePerEventCountLimit: 1,
    attributePerLinkCountLimit: 2,
    eventCountLimit: 3,
    linkCountLimit: 7,
    attributeValueLengthLimit: 6,
  });
});

it("asks the agent's host for a strategy, and takes the first trace before the answer", async () => {
  const [agent, sink] = [await fakeAgent(probabilistic(0)), await udpSink()];
  const tracer = tracerWith({
    JAEGER_SERVICE_NAME: 'a&b',
    JAEGER_AGENT_HOST: '127.0.0.1',
    JAEGER_AGENT_PORT: String(sink.port),
    JAEGER_SAMPLER_PORT: String(agent.address.port),
  });
  tracer.startSpan('first').finish();
  await tracer.flush();
  await expect
    .poll(() => [sink.spans.length, agent.requests])
    .toMatchObject([
      1,
      [{ url: '/sampling?service=a%26b', headers: { host: expect.stringMatching(/^127/) } }],
    ]);
});

it('asks the collector for a strategy where there is no agent, with its credentials', async () => {
  const collector = await fakeAgent(probabilistic(1));
  tracerWith(
    { JAEGER_ENDPOINT: `${collector.url}/base/api/traces`, JAEGER_AUTH_TOKEN: 't' },
    { serviceName: 'a' },
  );
  await expect
    .poll(() => collector.requests)
    .toMatchObject([
      { url: '/base/api/sampling?service=a', headers: { authorization: 'Bearer t' } },
    ]);
});

it('logs spans beside sending them, and goes on past a reporter that throws', async () => {
  const sink = await udpSink();
  const info = vi.fn(() => {
    throw new Error('no');
  });
  const reporter = { logSpans: true, agentHost: '127.0.0.1', agentPort: sink.port };
  const tracer = initTracer(
    { serviceName: 'a', sampler: { type: 'const' }, reporter },
    { logger: { info, error() {} } },
  );
  const circular: any = {};
  circular.self = circular;
  const span = tracer.startSpan('a').log(circular);
  span.finish();
  await tracer.close();
  expect(info).toHaveBeenLastCalledWith(`Reporting span ${span.context()}`);
  await expect.poll(() => sink.spans.length).toBe(1);
});

it('keeps the newest spans in memory, up to a bound', () => {
  const reporter = new InMemoryReporter();
  const tracer = initTracer({ serviceName: 'a', sampler: { type: 'const' } }, { reporter });
  for (let made = 0; made <= 100_000; made++) tracer.startSpan(String(made)).finish();
  expect([reporter.spans.length, reporter.spans.at(-1)?.operationName]).toEqual([90_001, '100000']);
});
