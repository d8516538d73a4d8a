import { newThriftWriter, type writeBatch, writeSpan } from '../../proto/jaeger/thrift-encoder';
import type { ThriftProtocol } from '../../proto/thrift/protocol';
import type { Encoding } from './sender';

/** @param envelope `writeBatch` for an HTTP body, or `writeDatagram` */
export function thriftEncoding(protocol: ThriftProtocol, envelope: typeof writeBatch): Encoding {
  const writer = newThriftWriter(protocol, 4096);
  return {
    writer,
    writeSpan: (span) => writeSpan(writer, span),
    message(process, spanCount, encodedSpans) {
      const message = newThriftWriter(protocol, encodedSpans.length + 1024);
      envelope(message, process, spanCount, encodedSpans);
      return message.written();
    },
  };
}
