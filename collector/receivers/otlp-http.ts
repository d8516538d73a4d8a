import type { Response } from 'express';
import { decodeOtlpJson } from '../../proto/otlp/json-decoder';
import { decodeOtlpProtobuf } from '../../proto/otlp/protobuf-decoder';
import { encodeOtlpRefusal, encodeOtlpResponse } from '../../proto/otlp/protobuf-response';
import { describeRejected, type HttpProtocol, mediaTypeOf } from './http-receiver';

const PROTOBUF = 'application/x-protobuf';
const JSON_TYPE = 'application/json';

export const OTLP_HTTP: HttpProtocol = {
  transport: 'otlp-http',
  path: '/v1/traces',
  decoders: new Map([
    [PROTOBUF, decodeOtlpProtobuf],
    ['application/protobuf', decodeOtlpProtobuf],
    [JSON_TYPE, decodeOtlpJson],
  ]),
  unknownTypeStatus: 415,
  answer(response, batch) {
    const { rejectedSpans } = batch;
    const message = describeRejected(batch);
    if (speaksProtobuf(response))
      response.type(PROTOBUF).end(encodeOtlpResponse({ rejectedSpans, message }));
    else if (rejectedSpans === 0) sendJson(response, {});
    else
      sendJson(response, {
        partialSuccess: { rejectedSpans: String(rejectedSpans), errorMessage: message },
      });
  },
  refuse(response, message) {
    if (speaksProtobuf(response)) response.type(PROTOBUF).end(encodeOtlpRefusal(message));
    else sendJson(response, { message });
  },
};

/** The answer is in the request's encoding. Where that is neither, a person is likely to read it. */
function speaksProtobuf(response: Response): boolean {
  return mediaTypeOf(response.req).endsWith('protobuf');
}

/** With no charset after the type, which some exporters compare whole. */
function sendJson(response: Response, body: object): void {
  response.setHeader('Content-Type', JSON_TYPE).end(JSON.stringify(body));
}
