import { writeBatch } from '../../proto/jaeger/thrift-encoder';
import type { Logger } from '../diagnostics/logger';
import { endpointUrl, HttpTransport } from './http-transport';
import { PostingSender, type PostingSenderOptions } from './posting-sender';
import { thriftEncoding } from './thrift-encoding';

export interface HttpSenderOptions extends PostingSenderOptions {
  /** An older spelling of `timeoutMs`. */
  readonly timeoutMS?: number;
  /** Taken, as by jaeger-client, but not needed: the reporter logs what fails. */
  readonly logger?: Logger;
}

const DEFAULT_ENDPOINT = 'http://localhost:14268/api/traces';

/** Jaeger's Thrift over HTTP, straight to a collector. An endpoint with no path gets `/api/traces`. */
export class HTTPSender extends PostingSender {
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
