import { decodeOtlpProtobuf } from '../../proto/otlp/protobuf-decoder';
import { encodeOtlpRefusal, encodeOtlpResponse } from '../../proto/otlp/protobuf-response';
import { describeRejected, type HttpProtocol } from './http-receiver';

const PROTOBUF = 'application/x-protobuf';

export const OTLP_HTTP: HttpProtocol = {
  transport: 'otlp-http',
  path: '/v1/traces',
  decoders: new Map([[PROTOBUF, decodeOtlpProtobuf]]),
  unknownTypeStatus: 415,
  answer(response, batch) {
    const { rejectedSpans } = batch;
    response.type(PROTOBUF);
    response.end(encodeOtlpResponse({ rejectedSpans, message: describeRejected(batch) }));
  },
  refuse(response, reason) {
    response.type(PROTOBUF).end(encodeOtlpRefusal(reason));
  },
};
