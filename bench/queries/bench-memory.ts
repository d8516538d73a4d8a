import { once } from 'node:events';
import { cpSync } from 'node:fs';
import { Agent, request } from 'node:http';
import { connect as connectHttp2 } from 'node:http2';
import { connect } from 'node:net';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { encodeOtlpProtobuf } from '../../proto/otlp/protobuf-encoder';
import type { Span } from '../../proto/span';
import { postSpans } from '../../test/support/senders';
import { ROOT, Spanline, temporaryFolder } from '../../test/support/spanline';
import { makeSpan } from '../../test/support/spans';
import { hoursAgoNs, Workload } from '../ingest/workload';
import { printTable } from '../report';
import { peakResidentBytes } from '../servers/usage';

const [HUGE, LARGE] = ['a', 'b'].map((digit) => digit.repeat(32));
const EXPORT_METHOD = '/opentelemetry.proto.collector.trace.v1.TraceService/Export';

/** Resolves to the status of each request, or to how it ended without one. */
type Load = (server: Spanline) => Promise<(number | string)[]>;

/**
 * Peak memory of a fresh server under each of the costliest requests that its limits allow.
 * `BENCH_MEMORY_CAP` is a command to start it with, such as `systemd-run --user --scope -p MemoryMax=512M`.
 */
export async function benchMemory(): Promise<void> {
  const data = await fillFolder();
  const body = bodyOf(12e6);
  const reads: Record<string, Load> = {
    '1,500 traces with 200 KB in each, twice': get('/api/traces?service=llm&limit=1500', 2),
    'The same by /api/v3': get(
      `/api/v3/traces?query.serviceName=llm&query.searchDepth=1500&${V3_RANGE}`,
      2,
    ),
    'A trace of 500,000 spans, 4 times': get(`/api/traces/${HUGE}`, 4),
    'Its analysis, twice': get(`/api/traces/${HUGE}/analysis`, 2),
    'Its comparison with one of 100,000': get(`/api/compare?a=${HUGE}&b=${LARGE}`, 1),
    'Explain over all of these, 4 times': get('/api/explain?limit=5000', 4),
    '12 searches by trace.spans': get('/api/search?q=trace.spans>99', 12),
    '4 exports by trace': get('/api/export?byTrace=true', 4),
    '30 callers that never read a trace of 100,000 spans': neverRead(`/api/traces/${LARGE}`, 30),
  };
  const writes: Record<string, Load> = {
    '40 bodies of 12 MB, 3 times': (server) =>
      inRounds(3, () => times(40, () => statusOf(server.url(4318, '/v1/traces'), body))),
    'The same by gRPC': (server) => inRounds(3, () => times(40, () => callGrpc(server, body))),
  };
  const together =
    (loads: Load[]): Load =>
    async (server) =>
      (await Promise.all(loads.map((load) => load(server)))).flat();
  const inTurn =
    (loads: Load[]): Load =>
    async (server) => {
      const outcomes: Awaited<ReturnType<Load>> = [];
      for (const load of loads) outcomes.push(...(await load(server)));
      return outcomes;
    };
  const loads: Record<string, Load> = {
    Idle: async () => [],
    ...reads,
    'Archiving the trace of 500,000 spans': (server) =>
      times(1, () => statusOf(server.url(16686, `/api/archive/${HUGE}`), Buffer.alloc(0))),
    ...writes,
    'All of the reads at once': together(Object.values(reads)),
    'The writes, then each read, on one server': inTurn(Object.values({ ...writes, ...reads })),
    'All reads and writes at once': together(Object.values({ ...reads, ...writes })),
  };
  const cap = process.env.BENCH_MEMORY_CAP?.split(' ') ?? [];
  const command = [...cap, process.execPath, join(ROOT, 'dist/cli/main.js')];
  const rows = [['requests, at once', 'peak MB', 'seconds', 'answers']];
  for (const [name, load] of Object.entries(loads)) {
    const copy = temporaryFolder();
    cpSync(data, copy, { recursive: true });
    const server = await Spanline.start(['serve', '--data', copy], { command });
    const startMs = performance.now();
    const outcomes = await load(server);
    const seconds = ((performance.now() - startMs) / 1000).toFixed(1);
    const { signalCode, pid } = server.process;
    const megabytes = signalCode ? 'killed' : (peakResidentBytes(pid as number) / 1e6).toFixed(0);
    const counts = [...new Set(outcomes)].map(
      (kind) => `${outcomes.filter((each) => each === kind).length} × ${kind}`,
    );
    rows.push([name, megabytes, seconds, counts.sort().join(', ')]);
    await server.stop();
  }
  printTable(`Peak resident memory of serve${cap[0] ? `, under ${cap.join(' ')}` : ''}`, rows);
}

const V3_RANGE = 'query.startTimeMin=2000-01-01T00:00:00Z&query.startTimeMax=2100-01-01T00:00:00Z';

async function fillFolder(): Promise<string> {
  const data = temporaryFolder();
  const server = await Spanline.start(['collector', '--data', data]);
  const post = async (spans: Span[]): Promise<void> => {
    const { ok, status } = await postSpans(server, spans);
    if (!ok) throw new Error(`The server answered ${status}`);
  };
  for (let sent = 0; sent < 1500; sent += 30) {
    const prompt = (at: number): string => `Prompt ${sent + at} → ${'lorem ipsum '.repeat(17_000)}`;
    await post(
      Array.from({ length: 30 }, (_, at) =>
        makeSpan({ service: 'llm', tags: { prompt: prompt(at) } }),
      ),
    );
  }
  for (const [traceId, count] of [
    [HUGE, 500_000],
    [LARGE, 100_000],
  ] as const) {
    const root = makeSpan({ traceId, name: 'import', durationUs: count * 10 });
    const { spanId: parentSpanId, resource, scope } = root;
    const firstUs = Number(root.startTimeNs / 1000n);
    for (let sent = 0; sent < count; sent += 10_000) {
      const child = (row: number): Span =>
        makeSpan({
          ...{
            traceId,
            parentSpanId,
            resource,
            scope,
            name: 'INSERT',
            startUs: firstUs + row * 10,
            durationUs: 8,
          },
          tags: { 'db.system': 'postgresql', row: BigInt(row) },
        });
      await post(Array.from({ length: 10_000 }, (_, at) => child(sent + at)));
    }
    await post([root]);
  }
  await server.stop();
  return data;
}

/** Ordinary spans, up to about this size. */
function bodyOf(bytes: number): Buffer {
  const spans: Span[] = [];
  let size = 0;
  for (const batch of new Workload(hoursAgoNs(1), 1e6).batches(1e6)) {
    spans.push(...batch);
    size += encodeOtlpProtobuf(batch).length;
    if (size >= bytes) break;
  }
  return encodeOtlpProtobuf(spans);
}

function times<Result>(count: number, run: () => Promise<Result>): Promise<Result[]> {
  return Promise.all(Array.from({ length: count }, run));
}

async function inRounds<Result>(count: number, run: () => Promise<Result[]>): Promise<Result[]> {
  const results: Result[] = [];
  for (let round = 0; round < count; round++) results.push(...(await run()));
  return results;
}

function get(path: string, count: number): Load {
  return (server) => times(count, () => statusOf(server.url(16686, path)));
}

/** Reads the answer for up to 35 seconds, and throws it away. With a body, it is a POST of protobuf. */
function statusOf(url: string, body?: Buffer): Promise<number | string> {
  const options = body && { method: 'POST', headers: { 'content-type': 'application/x-protobuf' } };
  return new Promise((resolve) => {
    request(
      url,
      { agent: new Agent({ keepAlive: true }), signal: AbortSignal.timeout(35_000), ...options },
      (response) => {
        response
          .resume()
          .on('close', () => resolve(response.complete ? Number(response.statusCode) : 'cut'));
      },
    )
      .on('error', () => resolve('cut'))
      .end(body);
  });
}

function neverRead(path: string, count: number): Load {
  return async (server) => {
    const sockets = Array.from({ length: count }, () => connect(server.port(16686), '127.0.0.1'));
    for (const socket of sockets)
      socket.on('error', () => {}).write(`GET ${path} HTTP/1.1\r\nHost: localhost\r\n\r\n`);
    await sleep(20_000);
    for (const socket of sockets) socket.destroy();
    return sockets.map(() => 'unread');
  };
}

async function callGrpc(server: Spanline, message: Buffer): Promise<string> {
  const session = connectHttp2(server.url(4317), { maxSessionMemory: 100 }).on('error', () => {});
  const headers = { ':method': 'POST', ':path': EXPORT_METHOD, 'content-type': 'application/grpc' };
  const prefix = Buffer.alloc(5);
  prefix.writeUInt32BE(message.length, 1);
  let status = 'cut';
  const note = ({ 'grpc-status': code }: Record<string, unknown>): void => {
    if (code !== undefined) status = code === '0' ? 'OK' : `code ${code}`;
  };
  const stream = session.request(headers).on('response', note).on('trailers', note);
  stream.write(prefix);
  await once(stream.end(message).resume(), 'end').catch(() => {});
  session.destroy();
  return status;
}
