import { gzipSync } from 'node:zlib';
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { FileError } from '../../proto/files/span-consumer';
import { toJsonTrace } from '../../proto/jaeger/json-encoder';
import { toOtlpJson } from '../../proto/otlp/json-encoder';
import { encodeOtlpProtobuf } from '../../proto/otlp/protobuf-encoder';
import { newResource, newScope } from '../../proto/span';
import { toZipkinJson } from '../../proto/zipkin/json-encoder';
import { damaged, spanLists } from '../../test/support/arbitraries';
import { makeSpan } from '../../test/support/spans';
import { fileOf, framed, inOrder, readFile } from '../../test/support/trace-files';
import { FORMAT_NAMES } from './export/format-names';
import { readSpans } from './read-spans';

const SPANS = ['café €', '𝄞 "x" \\ ]}'].map((name) => makeSpan({ name, service: name }));
const [A, B] = SPANS.map((span) => [span]);
const json = (value: unknown) => JSON.stringify(value, null, 1);
const lines = (...values: unknown[]) => values.map((value) => JSON.stringify(value)).join('\n');
const utf16be = (text: string) => Buffer.from(text, 'utf16le').swap16();

const JSON_FILES = {
  "Jaeger's envelope": json({ data: [A, B].map(toJsonTrace), total: 0, errors: null }),
  "a list of Jaeger's traces": json([A, B].map(toJsonTrace)),
  "Jaeger's traces as lines": lines(toJsonTrace(A), toJsonTrace(B)),
  'OTLP JSON': json(toOtlpJson(SPANS)),
  'an answer of /api/v3': json({ result: toOtlpJson(SPANS) }),
  'OTLP lines, with logs': lines(toOtlpJson(A), { resourceLogs: [{}] }, {}, toOtlpJson(B)),
  "a list of Zipkin's spans": json(toZipkinJson(SPANS)),
  "a list of Zipkin's traces": json([A, B].map(toZipkinJson)),
  "Zipkin's spans as lines": lines(toZipkinJson(A), ...toZipkinJson(B)),
  'joined files with marks': `${json(toJsonTrace(A))}\ufeff${json(toOtlpJson(B))}`,
};
const SPELLINGS: ((text: string) => Buffer)[] = [
  (text) => Buffer.from(text),
  (text) => Buffer.from(`\n${text}`),
  (text) => Buffer.from(`\ufeff${text.replaceAll('\n', '\r\n')}\r\n`),
  (text) => Buffer.from(`\ufeff${text}`, 'utf16le'),
  (text) => Buffer.from(text, 'utf16le'),
  (text) => Buffer.from(`\r\n${text}`, 'utf16le'),
  (text) => utf16be(`\ufeff${text}`),
  (text) => utf16be(text),
  (text) => utf16be(`\n${text}`),
  (text) => gzipSync(Buffer.from(`\ufeff${text}`, 'utf16le')),
];

it.each(Object.entries(JSON_FILES))('reads %s, however it was saved', async (_, text) => {
  for (const spell of SPELLINGS) {
    for (const chunkSize of [1, 65_536]) {
      expect(await readFile(spell(text), chunkSize)).toEqual({ spans: SPANS, rejections: [] });
    }
  }
});

it('reads protobuf that is joined, framed or gzipped in parts', async () => {
  const messages = [A, B].map(encodeOtlpProtobuf);
  const gzipped = Buffer.concat(messages.map((message) => gzipSync(message)));
  for (const file of [Buffer.concat(messages), framed(A, B), framed([], A, B, []), gzipped]) {
    expect((await readFile(file, 3)).spans).toEqual(SPANS);
  }
});

it('does not take protobuf for JSON, whatever its first length', async () => {
  for (let length = 0; length < 200; length++) {
    const spans = [makeSpan({ name: 'x'.repeat(length) })];
    expect((await readFile(encodeOtlpProtobuf(spans))).spans).toEqual(spans);
    expect((await readFile(framed(spans))).spans).toEqual(spans);
  }
});

it.each(['otlp-json', 'otlp-jsonl', 'otlp-proto'] as const)('loses nothing in %s', (format) =>
  fc.assert(
    fc.asyncProperty(spanLists, spanLists, fc.integer({ min: 1, max: 999 }), async (a, b, size) => {
      const { spans } = await readFile(await fileOf(format, a, b), size);
      expect(inOrder(spans)).toEqual(inOrder([...a, ...b]));
    }),
    { numRuns: Number(process.env.PROPERTY_RUNS ?? 40) },
  ),
);

it.each(FORMAT_NAMES)('reads an export of nothing in %s', async (format) => {
  expect(await readFile(await fileOf(format))).toEqual({ spans: [], rejections: [] });
});

it.each(FORMAT_NAMES)('gives spans or a position for damaged %s', async (format) => {
  const files = await Promise.all(fc.sample(spanLists, 8).map((spans) => fileOf(format, spans)));
  const inputs = damaged(fc.constantFrom(...files, gzipSync(files[0]), framed(SPANS)));
  await fc.assert(
    fc.asyncProperty(inputs, async (file) => {
      const outcome = await readFile(file, 500).catch((error) => error);
      if (!outcome.spans) expect(outcome).toBeInstanceOf(FileError);
    }),
  );
});

it.each(['otlp-json', 'otlp-proto', 'jaeger-json', 'zipkin-json'] as const)(
  'notices %s that is cut short anywhere',
  async (format) => {
    const file = await fileOf(format, A);
    for (let length = 0; length < file.length - 1; length++) {
      await expect(readFile(file.subarray(0, length))).rejects.toThrow(FileError);
    }
  },
);

describe('a group of spans that is too large to hold', () => {
  const resource = { ...newResource(), serviceName: 'late', schemaUrl: 'r' };
  const scope = { ...newScope(), name: 'lib', schemaUrl: 's' };
  const { traceId } = makeSpan();
  const tags = { text: 'x'.repeat(50_000) };
  const spans = Array.from({ length: 120 }, () => makeSpan({ traceId, resource, scope, tags }));

  it('still gets a resource and a scope that come after it', async () => {
    const [{ scopeSpans, ...outer }] = toOtlpJson(spans).resourceSpans as any[];
    const [{ spans: list, ...inner }] = scopeSpans;
    const file = json({ resourceSpans: [{ scopeSpans: [{ spans: list, ...inner }], ...outer }] });
    expect((await readFile(file)).spans).toEqual(spans);
    expect((await readFile(encodeOtlpProtobuf(spans))).spans).toEqual(spans);
  });

  it('still gets its processes', async () => {
    const trace = toJsonTrace(spans);
    expect(toJsonTrace((await readFile(json(trace))).spans)).toEqual(trace);
  });
});

it('passes spans on while the document is still open, and waits for the sink', async () => {
  let [read, added] = [0, 0];
  const item = Buffer.from(`${json(toJsonTrace(A))},`);
  async function* source() {
    yield Buffer.from('{"data":[');
    for (; read < 300; read++) {
      expect(read - added).toBeLessThan(10);
      yield item;
    }
    yield Buffer.from('{}]}');
  }
  await readSpans(source(), { add: async () => void added++, reject: () => {} });
  expect(added).toBe(300);
});

it('names the place of a span that cannot be used, and keeps the others', async () => {
  const spans = `{"traceID":"1","spanID":"2"},\n {"traceID":"1","spanID":"xyz"}`;
  const zipkin = `[{"traceId":"1","id":"2"},\n\n{"traceId":"1"}]`;
  const outcome = await readFile(`{"spans":[${spans}]}${zipkin}`);
  expect(outcome.spans).toHaveLength(2);
  expect(outcome.rejections).toEqual([
    'line 2, column 2: spanID must be up to 16 hex digits, not "xyz"',
    'line 4, column 1: its span id is missing or zero',
  ]);
});

it("starts a span of Zipkin's that has no time with its trace", async () => {
  const { spans } = await readFile(
    '[{"traceId":"1","id":"2"},{"traceId":"1","id":"3","timestamp":7}]',
  );
  expect(spans.map((span) => span.startTimeNs)).toEqual([7000n, 7000n]);
});

const BROKEN: [string | Buffer, string | RegExp][] = [
  ['', 'it is empty'],
  ['id,name', 'line 1, column 1: expected an object, but found "id"'],
  ['{"data":[\r\n{"spans":[{"é":1,}]}', 'line 2, column 18: expected a name in double quotes'],
  ['{"data":[{"spans":[{"a":NaN}', 'column 25: expected a value, but found "NaN"'],
  ['{"spans":[{"a":"C:\\x"}]}', 'column 19: expected an escape'],
  ['{"spans":[{"a":"b\n"}]}', 'line 1, column 18: expected the closing quote'],
  ['{"data":[{} {}]}', 'column 13: expected "," or "]", but found "{"'],
  ['{"data":[\n{"spans":[', 'line 2, column 11: the JSON ends early'],
  ['{"resourceSpans":{}}', 'column 18: expected a list'],
  ['{"resourceSpans":[{"resource":7}]}', 'column 19: resource must be an object, not 7'],
  ['\n{"name":"x"}', 'line 2, column 1: an object with "name" is not Jaeger'],
  ['{"data":null,"errors":[{"msg":"trace not found"}]}', 'holds an error: "trace not found"'],
  ['['.repeat(100_000), 'no trace is nested this deep'],
  [`{"spans":${'['.repeat(100_000)}`, 'no more than 512 levels'],
  [Buffer.from('{"spans":[{"a":"café"}]}', 'latin1'), 'column 20: the text is not UTF-8'],
  [Buffer.from('{"a":"\x95\\x"}', 'latin1'), 'column 7: the text is not UTF-8'],
  [gzipSync('{"data":[]}').subarray(0, 22), 'byte 22: the gzip data ends early'],
  [gzipSync('{"data":[]}').fill(0, 23, 27), /after byte \d+: the gzip data is damaged/],
  [Buffer.of(0x0a, 4, 0x12, 9, 0, 0), 'byte 2: a field is longer than the message'],
  [Buffer.of(0x0a, 0xff, 0xff, 0xff, 0xff, 0x12, 0x0a, 0xff, 0xff, 0xff, 0x7f), 'over 128 MiB'],
  [Buffer.of(0x0a, 0, 0x18, 1), 'byte 2: field 3 is not part of an OTLP request'],
  [Buffer.of(0x89, 0x50, 0x4e, 0x47, 0x0d, 0x0a, 0x1a), 'neither JSON nor OTLP protobuf'],
  [Buffer.of(0, 0, 0, 9, 0x28, 0xb5, 0x2f, 0xfd), 'compressed with zstd'],
  [Buffer.from('{\0\0\0}\0\0\0'), 'it is UTF-32'],
];

it.each(BROKEN.map(([file, message]) => ({ file, message })))(
  'says of a broken file: $message',
  async ({ file, message }) => {
    await expect(readFile(file)).rejects.toThrow(message);
  },
);
