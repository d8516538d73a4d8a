import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { adjust } from '../../analysis/adjusters';
import { FileError } from '../../proto/files/span-consumer';
import { isoTimeNsOf } from '../../proto/json/json-values';
import { markIfStartIsMissing } from '../../proto/missing-starts';
import { type Span, SpanKind, StatusCode } from '../../proto/span';
import { warningsOf } from '../../proto/warnings';
import { damaged } from '../../test/support/arbitraries';
import { readFile } from '../../test/support/trace-files';

// One failed server span, as each tool writes it.

const [TRACE, SPAN, PARENT] = [
  '5b8efff798038103d269b633813fc60c',
  'eee19b7ec3c1b174',
  '00f067aa0ba902b7',
];
const [START_NS, END_NS] = [1714564800123456000n, 1714564800124656000n];
const [START, END] = ['2024-05-01T12:00:00.123456Z', '2024-05-01T12:00:00.124656Z'];
const EXPECTED = {
  traceId: TRACE,
  spanId: SPAN,
  parentSpanId: PARENT,
  name: 'GET /café',
  kind: SpanKind.server,
  startTimeNs: START_NS,
  endTimeNs: END_NS,
  statusCode: StatusCode.error,
  resource: { serviceName: 'shop', attributes: [] },
  attributes: [{ key: 'items', value: 3n }],
};

const base64 = (hex: string) => Buffer.from(hex, 'hex').toString('base64');
const tempoSpan = {
  traceId: base64(TRACE),
  spanId: base64(SPAN),
  parentSpanId: base64(PARENT),
  name: 'GET /café',
  kind: 'SPAN_KIND_SERVER',
  startTimeUnixNano: String(START_NS),
  endTimeUnixNano: String(END_NS),
  attributes: [{ key: 'items', value: { intValue: '3' } }],
  status: { code: 'STATUS_CODE_ERROR' },
};
const batch = (changes = {}, list = 'scopeSpans') => ({
  resource: { attributes: [{ key: 'service.name', value: { stringValue: 'shop' } }] },
  [list]: [{ spans: [{ ...tempoSpan, ...changes }] }],
});

const row = {
  traceID: TRACE,
  spanID: SPAN,
  parentSpanID: PARENT,
  operationName: 'GET /café',
  serviceName: 'shop',
  kind: 'server',
  statusCode: 2,
  serviceTags: [{ key: 'service.name', value: 'shop' }],
  startTime: 1714564800123.456,
  duration: 1.2,
  tags: [{ key: 'items', value: 3 }],
};
const frame = (cells: object) => ({
  schema: { fields: Object.keys(cells).map((name) => ({ name })) },
  data: { values: Object.values(cells).map((cell) => [cell]) },
});
const results = { A: { status: 200, frames: [frame(row), frame({ id: SPAN, title: 'a node' })] } };
const jaegerTags = [
  ...row.tags,
  { key: 'span.kind', value: 'server' },
  { key: 'error', value: true },
];
const jaeger = (...changes: object[]) => ({
  data: [
    {
      spans: changes.map((change) => ({
        traceID: TRACE,
        spanID: SPAN,
        references: [{ refType: 'CHILD_OF', traceID: TRACE, spanID: PARENT }],
        operationName: 'GET /café',
        startTime: 1714564800123455.8,
        duration: 1199.9999999999998,
        tags: jaegerTags,
        processID: 'p1',
        ...change,
      })),
      processes: { p1: { serviceName: 'shop' } },
    },
  ],
});

const python = {
  name: 'GET /café',
  context: { trace_id: `0x${TRACE}`, span_id: `0x${SPAN}`, trace_state: '[]' },
  kind: 'SpanKind.SERVER',
  parent_id: `0x${PARENT}`,
  start_time: START,
  end_time: END,
  status: { status_code: 'ERROR' },
  attributes: { items: 3 },
  events: [],
  links: [],
  resource: { attributes: { 'service.name': 'shop' }, schema_url: '' },
};
const typed = (Key: string, Type: string, Value: unknown) => ({ Key, Value: { Type, Value } });
const go = {
  Name: 'GET /café',
  SpanContext: { TraceID: TRACE, SpanID: SPAN, TraceFlags: '01', TraceState: '' },
  Parent: { TraceID: TRACE, SpanID: PARENT },
  SpanKind: 2,
  StartTime: '2024-05-01T14:00:00.123456+02:00',
  EndTime: END,
  Attributes: [typed('items', 'INT64', 3)],
  Events: null,
  Links: null,
  Status: { Code: 'Error', Description: '' },
  Resource: [typed('service.name', 'STRING', 'shop')],
  InstrumentationLibrary: { Name: 'lib', Version: '1.2' },
};

// biome-ignore format: a case on a line
const FILES: Record<string, unknown[]> = {
  "Tempo's first API": [{ batches: [batch()] }],
  'an early Tempo': [{ batches: [batch({ kind: 'SERVER', status: { deprecatedCode: 'DEPRECATED_STATUS_CODE_NOT_FOUND' } }, 'instrumentationLibrarySpans')] }],
  "Tempo's second API": [{ trace: { resourceSpans: [batch()] }, metrics: { inspectedBytes: '9' } }],
  "Go's encoding of Tempo's types": [{ batches: [batch({ kind: 2, attributes: [{ key: 'items', value: { Value: { int_value: 3 } } }] }, 'scope_spans')] }],
  "Grafana's OTLP": [{ batches: [batch({ traceId: TRACE, spanId: SPAN, parentSpanId: PARENT, status: { code: 2, message: '' } }, 'instrumentationLibrarySpans')] }],
  "Grafana's Jaeger": [jaeger({})],
  "Grafana's data frames": [[frame(row)]],
  'a frame whose lists are strings': [frame({ ...row, kind: undefined, statusCode: undefined, logs: '', tags: JSON.stringify(jaegerTags) })],
  'a frame with its data first': [{ data: frame(row).data, schema: frame(row).schema }],
  "Grafana's query API": [{ results }],
  "Grafana's query inspector": [{ request: { data: { queries: [] } }, response: { results } }],
  "Grafana's panel data": [{ state: 'Done', series: [{ fields: Object.entries(row).map(([name, cell]) => ({ name, values: [cell] })) }] }],
  'resource spans with no request': [batch()],
  "Python's console, with a log and metrics": [{ body: 'hi', severity_number: 9, trace_id: '0x0' }, python, { resource_metrics: [] }],
  "Python's console of 1.0": [{ ...python, parent_id: PARENT, resource: python.resource.attributes }],
  "Go's stdout, with metrics": [go, { Resource: [], ScopeMetrics: [] }],
};
const textOf = (...documents: unknown[]) =>
  documents.map((each) => JSON.stringify(each, null, 4)).join('\n');
const spansOf = async (...documents: unknown[]): Promise<Span[]> =>
  (await readFile(textOf(...documents))).spans;

it.each(Object.entries(FILES))('reads %s', async (_, documents) => {
  for (const chunkSize of [7, 65_536]) {
    expect(await readFile(textOf(...documents), chunkSize)).toMatchObject({
      spans: [EXPECTED],
      rejections: [],
    });
  }
});

it('gives spans or a position for any damage to those files', async () => {
  const files = Object.values(FILES).map((documents) => Buffer.from(textOf(...documents)));
  await fc.assert(
    fc.asyncProperty(damaged(fc.constantFrom(...files)), async (file) => {
      const outcome = await readFile(file).catch((error) => error);
      expect(outcome instanceof FileError || Array.isArray(outcome.spans)).toBe(true);
    }),
  );
});

it('gives spans or a position whatever a member of a span holds', async () => {
  const variants = [python, go, row].flatMap((span) =>
    Object.keys(span).map((name) => (value: unknown) => {
      const changed = { ...span, [name]: value };
      return span === row ? frame(changed) : changed;
    }),
  );
  await fc.assert(
    fc.asyncProperty(fc.constantFrom(...variants), fc.jsonValue(), async (variant, value) => {
      const outcome = await readFile(textOf(variant(value))).catch((error) => error);
      expect(outcome instanceof FileError || Array.isArray(outcome.spans)).toBe(true);
    }),
  );
});

it("reads Python's events, links, trace state and numbers that JSON lacks", async () => {
  const context = { ...python.context, trace_state: "['{key=a, value=b}', '{key=c, value=d}']" };
  const events = [
    { name: 'retry', timestamp: END, attributes: { é: 'NaN', low: 'LOW', nan: 'NAN' } },
  ];
  const text = textOf(
    { ...python, context, events, links: [{ context, attributes: { x: [1.5] } }] },
    python,
  );
  const { spans } = await readFile(text.replace('"LOW"', '-Infinity').replace('"NAN"', 'NaN'), 3);
  expect(spans[0]).toMatchObject({
    traceState: 'a=b,c=d',
    events: [
      {
        name: 'retry',
        timeNs: END_NS,
        attributes: [{ key: 'é', value: 'NaN' }, { value: -Infinity }, { value: 'NaN' }],
      },
    ],
    links: [{ traceId: TRACE, spanId: SPAN, attributes: [{ key: 'x', value: [1.5] }] }],
  });
  expect(spans[1].resource).toBe(spans[0].resource);
});

it("reads Go's types, scope, events, links and roots", async () => {
  const Attributes = [
    typed('f', 'FLOAT64', 1),
    typed('n', 'INT64SLICE', [String(2n ** 60n)]),
    typed('b', 'BOOL', true),
  ];
  const Events = [{ Name: 'retry', Time: '2024-05-01T12:00:00.123456789Z', Attributes }];
  const Links = [{ SpanContext: go.Parent, DroppedAttributeCount: 2 }];
  expect(await spansOf({ ...go, Events, Links, Parent: { SpanID: '0'.repeat(16) } })).toMatchObject(
    [
      {
        parentSpanId: '',
        flags: 1,
        scope: { name: 'lib', version: '1.2' },
        events: [
          {
            timeNs: START_NS + 789n,
            attributes: [{ value: 1 }, { value: [2n ** 60n] }, { value: true }],
          },
        ],
        links: [{ spanId: PARENT, droppedAttributesCount: 2 }],
      },
    ],
  );
});

it("reads a frame's events and links, and a map that Grafana writes as a string", async () => {
  const logs = [
    { timestamp: row.startTime, name: 'retry', fields: [{ key: 'n', value: [1] }] },
    { timestamp: Number(START_NS / 1000n), fields: [] },
  ];
  const attributes = [{ key: 'map', value: { stringValue: { a: true } } }];
  expect(
    await spansOf(frame({ ...row, logs, references: [{ spanID: '7' }] }), {
      batches: [batch({ attributes })],
    }),
  ).toMatchObject([
    {
      events: [
        { name: 'retry', timeNs: START_NS, attributes: [{ value: [1n] }] },
        { timeNs: START_NS },
      ],
      links: [{ traceId: TRACE, spanId: '0000000000000007' }],
    },
    { attributes: [{ value: { entries: [{ key: 'a', value: true }] } }] },
  ]);
});

it('reads any RFC 3339 time to the nanosecond', () => {
  fc.assert(
    fc.property(fc.bigInt(0n, 2n ** 62n), (ns) => {
      const seconds = new Date(Number(ns / 1_000_000n)).toISOString().slice(0, 19);
      const fraction = `.${String(ns % 10n ** 9n).padStart(9, '0')}`.replace(/\.?0*$/, '');
      expect(isoTimeNsOf(`${seconds}${fraction}Z`, 'time')).toBe(ns);
    }),
  );
  expect(() => isoTimeNsOf('2024-05-01T12:00:00', 'time')).toThrow('time must be a time such as');
});

it.each([
  [
    textOf({ trace: { resourceSpans: [batch()] }, status: 'PARTIAL', message: 'too big' }),
    'only a part of its trace: "too big"',
  ],
  [textOf({ results: { A: { error: 'trace not found' } } }), 'holds an error: "trace not found"'],
  [
    textOf([frame({ traceID: TRACE, traceName: 'a' })]),
    'none of its data frames has rows with traceID, spanID',
  ],
  [textOf({ data: { values: [] } }), 'an object with "data" is not Jaeger'],
  [textOf({ traces: [{ traceID: TRACE }] }), 'an object with "traces" is not Jaeger'],
  [
    "{\n  resource: {\n    attributes: { 'service.name': 'shop' }",
    "Node's ConsoleSpanExporter, which is not JSON",
  ],
])('says what is wrong with case %#', async (text, message) => {
  await expect(readFile(text)).rejects.toThrow(message);
});

describe('what a span lacks', () => {
  const NO_DURATION = 'no start time, so its duration was set to 0';
  const ESTIMATE = 'no timestamp, so its start is an estimate';
  const zipkin = (changes: object) => [{ traceId: TRACE, id: SPAN, timestamp: 1, ...changes }];

  // biome-ignore format: a case on a line
  it.each<[unknown, string]>([
    [jaeger({ startTime: null }), ESTIMATE],
    [jaeger({ startTime: undefined }), ESTIMATE],
    [jaeger({ duration: null }), 'no duration'],
    [frame({ ...row, startTime: null }), ESTIMATE],
    [batch({ startTimeUnixNano: null }), NO_DURATION],
    [batch({ startTimeUnixNano: '', endTimeUnixNano: null }), ESTIMATE],
    [{ ...python, start_time: null }, NO_DURATION],
    [{ ...go, StartTime: '0001-01-01T00:00:00Z', EndTime: '0001-01-01T00:00:00Z' }, ESTIMATE],
    [batch({ kind: 'SPAN_KIND_BATCH' }), 'kind, "SPAN_KIND_BATCH", is unknown'],
    [batch({ kind: 6 }), 'kind, "6", is unknown'],
    [batch({ status: { code: 'FAILED' } }), 'status, "FAILED", is unknown'],
    [frame({ ...row, kind: 'job' }), 'kind, "job", is unknown'],
    [{ ...python, kind: 'SpanKind.JOB' }, 'kind, "SpanKind.JOB", is unknown'],
    [zipkin({ kind: 'JOB' }), 'kind, "JOB", is unknown'],
  ])('is said in a warning, case %#', async (document, warning) => {
    const spans = await spansOf(document);
    for (const span of spans) markIfStartIsMissing(span);
    expect(spans.flatMap(warningsOf)).toEqual([expect.stringContaining(warning)]);
  });

  it('is not said of a kind that is only left open', async () => {
    const open = [null, 0, '', 'SPAN_KIND_UNSPECIFIED'].flatMap((kind) => [
      batch({ kind }),
      zipkin({ kind }),
    ]);
    expect((await spansOf(...open)).map(warningsOf)).toEqual(open.map(() => []));
  });

  it("shows Jaeger's span with no start at its parent's, for as long as it took", async () => {
    const spans = await spansOf(jaeger({ spanID: PARENT, references: [] }, { startTime: null }));
    const child = adjust(spans, { maxClockSkewUs: 0 }).find(
      ({ spanId }) => spanId === SPAN,
    ) as Span;
    expect([child.startTimeNs, child.endTimeNs, warningsOf(child).length]).toEqual([
      START_NS,
      END_NS,
      1,
    ]);
  });
});
