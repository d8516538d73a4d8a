import { writeBatch } from '../../proto/jaeger/thrift-encoder';
import type { Logger } from '../diagnostics/logger';
import { BaseHttpSender, type BaseHttpSenderOptions } from './base-http-sender';
import { endpointUrl, HttpTransport } from './http-transport';
import { thriftEncoding } from './thrift-encoding';

export interface HttpSenderOptions extends BaseHttpSenderOptions {
  /** An older name for `timeoutMs`. */
  readonly timeoutMS?: number;
  /** Taken, as by jaeger-client, but not needed: the reporter logs what fails. */
  readonly logger?: Logger;
}

const DEFAULT_ENDPOINT = 'http://localhost:14268/api/traces';

/** Jaeger's Thrift over HTTP, straight to a collector. An endpoint with no path gets `/api/traces`. */
export class HTTPSender extends BaseHttpSender {
  constructor(options: HttpSenderOptions = {}) {
    const url = endpointUrl(options.endpoint ?? DEFAULT_ENDPOINT, DEFAULT_ENDPOINT);
    if (url.pathname === '/') url.pathname = '/api/traces';
    const timeoutMs = options.timeoutMs || options.timeoutMS;
    const transport = new HttpTransport(url, 'application/x-thrift', { ...options, timeoutMs });
    super(thriftEncoding('binary', writeBatch), transport, options.maxSpanBatchSize);
  }

  /** @internal */
  protected rejectionIn(): undefined {}
}
