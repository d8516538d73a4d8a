import { writeBatch } from '../../proto/jaeger/thrift-encoder';
import type { Logger } from '../diagnostics/logger';
import { BaseHttpSender, type BaseHttpSenderOptions } from './base-http-sender';
import { thriftEncoding } from './thrift-encoding';

export interface HttpSenderOptions extends BaseHttpSenderOptions {
  /** An older name for `timeoutMs`. */
  readonly timeoutMS?: number;
  /** Accepted, as in jaeger-client, but not used: the reporter logs what fails. */
  readonly logger?: Logger;
}

/** Jaeger's Thrift over HTTP, to a collector. An endpoint with no path gets `/api/traces`. */
export class HTTPSender extends BaseHttpSender {
  constructor(options: HttpSenderOptions = {}) {
    const protocol = {
      defaultEndpoint: 'http://localhost:14268/api/traces',
      contentType: 'application/x-thrift',
      encoding: thriftEncoding('binary', writeBatch),
    };
    super(options, protocol, options.timeoutMs || options.timeoutMS);
  }
}
