import { createSocket } from 'node:dgram';
import { readdirSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { encodeOtlpProtobuf } from '../../proto/otlp/protobuf-encoder';
import { Spanline, temporaryFolder } from '../../test/support/spanline';
import { alternate, printTable, spread } from '../report';
import { type Message, toDatagrams } from './datagrams';
import { Workload } from './workload';

const ROUNDS = 3;
const SPANS = 1_000_000;
const UDP_SPANS_PER_SECOND = 50_000;
const STORED = 'spanline_collector_spans_stored_total';
const CPU = 'process_cpu_seconds_total';

const SENDERS = {
  'OTLP over HTTP': postAll,
  'OTLP with --sync': postAll,
  'Jaeger over UDP': sendAll,
};
type Name = keyof typeof SENDERS;

interface Result {
  readonly cpuUs: number;
  readonly perSecond: number;
  readonly diskBytes: number;
  readonly stored: number;
}

export async function benchIngest(): Promise<void> {
  const workload = new Workload(BigInt(Date.now() - 3_600_000) * 1_000_000n);
  const otlp: Message[] = [];
  const messages: Record<Name, Message[]> = {
    'OTLP over HTTP': otlp,
    'OTLP with --sync': otlp,
    'Jaeger over UDP': [],
  };
  for (const batch of workload.batches(SPANS)) {
    const bytes = Buffer.from(encodeOtlpProtobuf(batch));
    otlp.push({ bytes, spanCount: batch.length });
    messages['Jaeger over UDP'].push(...toDatagrams(batch));
  }

  const names = Object.keys(SENDERS) as Name[];
  const results = await alternate(ROUNDS, names, (name) => measure(name, messages[name], workload));
  printTable(`Ingest: per span, for a million spans into "spanline serve" (${ROUNDS} rounds)`, [
    ['', 'CPU, µs', 'thousands a second', 'disk, bytes', 'stored, least'],
    ...names.map((name) => [
      name,
      spread(
        results[name].map(({ cpuUs }) => cpuUs),
        2,
      ),
      spread(
        results[name].map(({ perSecond }) => perSecond / 1000),
        0,
      ),
      spread(
        results[name].map(({ diskBytes }) => diskBytes),
        1,
      ),
      `${Math.min(...results[name].map(({ stored }) => stored * 100)).toFixed(2)}%`,
    ]),
  ]);
}

async function measure(name: Name, messages: Message[], workload: Workload): Promise<Result> {
  const data = temporaryFolder();
  const server = await Spanline.start([
    'serve',
    '--data',
    data,
    `--sync=${name.includes('--sync')}`,
  ]);
  const cpuBefore = await server.metric(14268, CPU);
  const startMs = performance.now();
  await SENDERS[name](server, messages);
  const seconds = (performance.now() - startMs) / 1000;
  let stored = -1;
  while (stored !== (await server.metric(14268, STORED))) {
    stored = await server.metric(14268, STORED);
    await sleep(300);
  }
  const cpuSeconds = (await server.metric(14268, CPU)) - cpuBefore;
  const sent = messages.reduce((sum, { spanCount }) => sum + spanCount, 0);
  if (stored === sent) await readBack(server, workload);
  await server.stop();

  const files = readdirSync(join(data, 'segments')).map((file) => join(data, 'segments', file));
  const diskBytes = files.reduce((sum, file) => sum + statSync(file).size, 0);
  return {
    cpuUs: (cpuSeconds * 1e6) / stored,
    perSecond: stored / seconds,
    diskBytes: diskBytes / stored,
    stored: stored / sent,
  };
}

async function readBack(server: Spanline, workload: Workload): Promise<void> {
  for (const [traceId, spanCount] of workload.probes) {
    const { data } = await server.api(`/api/traces/${traceId}`);
    if (data?.[0].spans.length !== spanCount) throw new Error(`Trace ${traceId} is not whole.`);
  }
}

async function postAll(server: Spanline, messages: Message[]): Promise<void> {
  const url = server.url(4318, '/v1/traces');
  const headers = { 'content-type': 'application/x-protobuf' };
  const waiting = messages.values();
  const connection = async (): Promise<void> => {
    for (const { bytes } of waiting) {
      await (await fetch(url, { method: 'POST', headers, body: bytes })).arrayBuffer();
    }
  };
  await Promise.all([connection(), connection(), connection(), connection()]);
}

async function sendAll(server: Spanline, messages: Message[]): Promise<void> {
  const socket = createSocket('udp4');
  const startMs = performance.now();
  let sent = 0;
  for (const { bytes, spanCount } of messages) {
    const aheadMs = startMs + (sent / UDP_SPANS_PER_SECOND) * 1000 - performance.now();
    if (aheadMs > 1) await sleep(aheadMs);
    await new Promise((resolve) => socket.send(bytes, server.port(6831), '127.0.0.1', resolve));
    sent += spanCount;
  }
  socket.close();
}
