import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { decodeJaegerDatagram } from '../../proto/jaeger/thrift-decoder';

/** Counts the spans that really arrive, so that no tracer looks cheap by dropping some. */
export class SpanSink {
  spans = 0;
  readonly #socket = createSocket({ type: 'udp4', recvBufferSize: 4 * 1024 * 1024 });

  static async open(): Promise<SpanSink> {
    const sink = new SpanSink();
    sink.#socket.on('message', (datagram) => {
      sink.spans += decodeJaegerDatagram(datagram).spans.length;
    });
    await once(sink.#socket.bind(0, '127.0.0.1'), 'listening');
    return sink;
  }

  get udpPort(): number {
    return this.#socket.address().port;
  }

  /** Waits until no more is arriving. */
  async close(): Promise<void> {
    for (let seen = -1; seen !== this.spans; await sleep(50)) seen = this.spans;
    this.#socket.close();
  }
}
