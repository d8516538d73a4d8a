import { writeOtlpPiece, writeOtlpRequest } from '../../proto/otlp/flat-encoder';
import { decodeOtlpResponse } from '../../proto/otlp/protobuf-response';
import { ProtobufWriter } from '../../proto/otlp/protobuf-writer';
import { BaseHttpSender, type BaseHttpSenderOptions } from './base-http-sender';
import { endpointUrl, HttpTransport } from './http-transport';
import type { Encoding, Rejection } from './sender';

const DEFAULT_ENDPOINT = 'http://localhost:4318/v1/traces';

/** OTLP protobuf over HTTP, to any back end. An endpoint with no path gets `/v1/traces`. */
export class OTLPSender extends BaseHttpSender {
  constructor(options: BaseHttpSenderOptions = {}) {
    const url = endpointUrl(options.endpoint ?? DEFAULT_ENDPOINT, DEFAULT_ENDPOINT);
    if (url.pathname === '/') url.pathname = '/v1/traces';
    const transport = new HttpTransport(url, 'application/x-protobuf', options);
    super(otlpEncoding(), transport, options.maxSpanBatchSize);
  }

  /** @internal */
  protected rejectionIn(responseBody: Buffer): Rejection {
    return decodeOtlpResponse(responseBody);
  }
}

function otlpEncoding(): Encoding {
  const writer = new ProtobufWriter(4096);
  const message = new ProtobufWriter();
  return {
    writer,
    writeSpan: (span) => writeOtlpPiece(writer, span),
    message(process, _spanCount, pieces) {
      message.position = 0;
      writeOtlpRequest(message, process, pieces);
      return message.written();
    },
  };
}
