import type { RemoteInfo } from 'node:dgram';
import { DecodeError } from '../proto/decode-error';
import { decodeJaegerDatagram } from '../proto/jaeger/thrift-decoder';
import type { Closable, ServiceContext } from '../service/context';
import { createApp, statusRoutes } from '../service/http-app';
import { listenHttp, listenUdp } from '../service/listen';
import { PORTS } from '../service/ports';
import { Resources } from '../service/shutdown';
import { Batcher, type BatchLimits } from './batcher';
import { type DeliveryLimits, DeliveryQueue } from './delivery-queue';
import type { Destination } from './destination';
import { Ledger } from './ledger';

const MIB = 1024 * 1024;
const SOCKET_BUFFER_BYTES = 16 * MIB;
const BATCH_LIMITS: BatchLimits = { maxSpans: 1024, maxWireBytes: MIB, maxWaitMs: 100 };
const DELIVERY_LIMITS: DeliveryLimits = {
  maxQueuedBytes: 64 * MIB,
  maxInFlight: 4,
  firstRetryMs: 100,
  maxRetryMs: 5000,
  closeTimeoutMs: 5000,
};

/** Datagram → batch → queue → destination. */
export function startAgent(context: ServiceContext, destination: Destination): Promise<Closable> {
  const ledger = new Ledger(context);
  const queue = new DeliveryQueue(destination, ledger, DELIVERY_LIMITS);
  const batcher = new Batcher(BATCH_LIMITS, (spans, wireBytes) => queue.push(spans, wireBytes));

  function onDatagram(datagram: Buffer, sender: RemoteInfo): void {
    try {
      const { spans, rejectedSpans, rejectionReason } = decodeJaegerDatagram(datagram);
      ledger.received(spans.length + rejectedSpans);
      ledger.dropped('invalid', rejectedSpans, rejectionReason);
      batcher.add(spans, datagram.length);
    } catch (error) {
      if (!(error instanceof DecodeError)) throw error;
      ledger.malformed(error.message, sender.address);
    }
  }

  return Resources.open(async (parts) => {
    parts.add(await listenHttp(context, PORTS.agentHttp, createApp().use(statusRoutes(context))));
    parts.add(queue);
    parts.add({ close: async () => batcher.flush() });
    // Either protocol is taken on either port: a sender on the wrong one would never be told.
    for (const port of [PORTS.jaegerCompact, PORTS.jaegerBinary]) {
      parts.add(await listenUdp(context, port, { bufferBytes: SOCKET_BUFFER_BYTES, onDatagram }));
    }
  });
}
