import { DecodeError } from '../../proto/decode-error';
import type { DecodedBatch } from '../../proto/decoded-batch';
import { Type } from '../../proto/thrift/protocol';
import { decodeZipkinJson } from '../../proto/zipkin/json-decoder';
import { decodeZipkinProtobuf } from '../../proto/zipkin/protobuf-decoder';
import { decodeZipkinThrift } from '../../proto/zipkin/thrift-decoder';
import type { HttpProtocol } from './http-receiver';
import { JAEGER_HTTP } from './jaeger-http';

/** Both paths take every encoding: a body says which version it is, and senders mix the paths up. */
export const ZIPKIN_HTTP: HttpProtocol[] = ['/api/v2/spans', '/api/v1/spans'].map((path) => ({
  transport: 'zipkin-http',
  path,
  decoders: new Map([
    ['application/json', decodeZipkinJson],
    ['application/x-protobuf', decodeZipkinProtobuf],
    ['application/protobuf', decodeZipkinProtobuf],
    ['application/x-thrift', decodeZipkinThrift],
    ['*', decodeByContent],
  ]),
  unknownTypeStatus: 415,
  // Zipkin answers as Jaeger does: 202 with no body, and a refusal in plain text.
  answer: JAEGER_HTTP.answer,
  refuse: JAEGER_HTTP.refuse,
}));

/** The tag of protobuf's first span, and also a line break. */
const PROTOBUF_FIRST_BYTE = 0x0a;

/** For `curl -d`, a browser's `sendBeacon` and others that name no type, or a wrong one. */
function decodeByContent(body: Buffer): DecodedBatch {
  if (body[0] === Type.Struct) return decodeZipkinThrift(body);
  try {
    return decodeZipkinJson(body);
  } catch (error) {
    if (!(error instanceof DecodeError) || body[0] !== PROTOBUF_FIRST_BYTE) throw error;
    return decodeZipkinProtobuf(body);
  }
}
