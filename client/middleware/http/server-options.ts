import type { IncomingMessage } from 'node:http';
import { isToken } from '../../propagation/header-text';

export interface ServerTracingOptions {
  /** The name of a response header to put the trace id in, such as `x-trace-id`. By default none. */
  readonly traceIdHeader?: string;
  /** Chooses requests that are not sampled, and neither is the work they start: health checks. */
  readonly ignore?: (request: IncomingMessage) => boolean;
}

/** A mistake throws here, at start, and never during a request. */
export function checkedOptions(options: ServerTracingOptions = {}): ServerTracingOptions {
  const { traceIdHeader, ignore } = options;
  if (
    traceIdHeader !== undefined &&
    !(typeof traceIdHeader === 'string' && isToken(traceIdHeader))
  ) {
    throw new TypeError(
      `traceIdHeader must be a header's name, such as 'x-trace-id', not "${String(traceIdHeader)}".`,
    );
  }
  if (ignore !== undefined && typeof ignore !== 'function') {
    throw new TypeError('ignore must be a function that takes a request and returns a boolean.');
  }
  return { traceIdHeader, ignore };
}
