import { decodeJaegerBatch } from '../../proto/jaeger/thrift-decoder';
import { describeRejected, type HttpProtocol } from './http-receiver';

export const JAEGER_HTTP: HttpProtocol = {
  transport: 'jaeger-http',
  path: '/api/traces',
  decoders: new Map([
    ['application/x-thrift', decodeJaegerBatch],
    ['application/vnd.apache.thrift.binary', decodeJaegerBatch],
  ]),
  unknownTypeStatus: 400, // as Jaeger answers
  answer(response, batch) {
    // The protocol has no way to say "all but these", so the reason is there for a person to read.
    if (batch.rejectedSpans > 0) response.status(202).type('text').end(describeRejected(batch));
    else response.status(202).end();
  },
  refuse(response, reason) {
    response.type('text').set('X-Content-Type-Options', 'nosniff').end(`${reason}\n`);
  },
};
