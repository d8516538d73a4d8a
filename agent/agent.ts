import type { RemoteInfo } from 'node:dgram';
import type { Router } from 'express';
import { DecodeError } from '../proto/decode-error';
import type { DecodedBatch } from '../proto/decoded-batch';
import { decodeJaegerDatagram } from '../proto/jaeger/thrift-decoder';
import type { Redactor } from '../proto/redactor';
import { decodeZipkinDatagram } from '../proto/zipkin/thrift-decoder';
import { blockCrossSiteRequests, PLAIN_REFUSALS } from '../service/access/http-guards';
import { ClientLosses } from '../service/client-losses';
import type { ServiceContext } from '../service/context';
import { watchStrayExports } from '../service/failures/span-requests';
import { createApp, statusRoutes } from '../service/http/app';
import { listenHttp, listenUdp } from '../service/listen';
import { RateLimitedLog } from '../service/log';
import { MetricFactory } from '../service/metrics';
import { PORTS } from '../service/ports';
import { type Closable, Resources } from '../service/shutdown';
import type { Forwarder } from './forwarder';
import { watchSockets } from './socket-metrics';

const SOCKET_BUFFER_BYTES = 16 * 1024 * 1024;

/** Each port accepts both Thrift protocols, since UDP cannot tell a sender that it chose the wrong one. */
const DECODERS = [
  [PORTS.jaegerCompact, decodeJaegerDatagram],
  [PORTS.jaegerBinary, decodeJaegerDatagram],
  [PORTS.zipkinUdp, decodeZipkinDatagram],
] as const;

/**
 * Decodes each UDP datagram and gives its spans to the forwarder, which batches and delivers them.
 * @param routes serve sampling strategies to clients, on port 5778
 * @param redactor only for an agent with no collector in its process
 */
export function startAgent(
  context: ServiceContext,
  forwarder: Forwarder,
  routes: Router,
  redactor?: () => Redactor,
): Promise<Closable> {
  const losses = new ClientLosses(context, 'agent');
  const log = new RateLimitedLog(context.log);
  const metrics = new MetricFactory(context.metrics, 'agent');
  const datagrams = metrics.counter('datagrams', 'Datagrams read: decoded or malformed.', 'result');

  function receive(
    decode: (datagram: Buffer) => DecodedBatch,
    datagram: Buffer,
    { address }: RemoteInfo,
  ): void {
    const sender = { address };
    try {
      const { spans, rejectedSpans, rejectionReason, clientReport } = decode(datagram);
      if (clientReport) losses.record(clientReport, sender);
      datagrams.inc({ result: 'decoded' });
      redactor?.().redact(spans);
      forwarder.counters.received(rejectedSpans);
      forwarder.counters.dropped('invalid', rejectedSpans, rejectionReason, sender);
      forwarder.add(spans, datagram.length);
    } catch (error) {
      // Any other error is a bug of ours, and no reason to stop taking everyone else's spans.
      if (!(error instanceof DecodeError))
        log.warn('Unexpected error while decoding a datagram', { err: error });
      datagrams.inc({ result: 'malformed' });
      // A port scan or a probe sends an empty one.
      if (datagram.length === 0) return;
      const cause = error instanceof DecodeError ? 'malformed' : 'internal';
      const reason = (error as Error).message;
      context.onRejection({ protocol: 'udp', cause, unit: 'datagram', reason, sender });
    }
  }

  return Resources.open(async (parts) => {
    const guard = blockCrossSiteRequests(context, PLAIN_REFUSALS, { hasTokens: false });
    const strays = watchStrayExports(
      context.onRejection,
      PORTS.agentHttp.protocol,
      'This port takes no spans. Send them to the agent by UDP, or to a collector by HTTP.',
    );
    const app = createApp().use(strays, guard, statusRoutes(context, { hasTokens: false }), routes);
    parts.add(await listenHttp(context, PORTS.agentHttp, app));
    let grantedBytes = SOCKET_BUFFER_BYTES;
    const onGranted = (bytes: number): void => {
      grantedBytes = Math.min(grantedBytes, bytes);
    };
    for (const [port, decode] of DECODERS) {
      const onDatagram = receive.bind(undefined, decode);
      parts.add(
        await listenUdp(context, port, { bufferBytes: SOCKET_BUFFER_BYTES, onDatagram, onGranted }),
      );
    }
    const ports = DECODERS.map(([{ number }]) => number + context.portOffset);
    watchSockets(context, ports, SOCKET_BUFFER_BYTES, grantedBytes);
  });
}
