import type { Registry } from 'prom-client';
import type { LatestFailures } from './failures/latest-failures';
import type { Log } from './log';

/** Where a part reports what it does. */
export interface Telemetry {
  readonly log: Log;
  readonly metrics: Registry;
  readonly failures: LatestFailures;
}
