import type { Telemetry } from '../telemetry';
import type { Failure } from './latest-failures';

/** `/metrics` answers with a `ProcessReport` to a request that accepts only this. */
export const REPORT_TYPE = 'application/vnd.spanline.status+json';

/** What the Status page needs of a process. It can be sent between threads and processes. */
export interface ProcessReport {
  /** In Prometheus's text format. */
  readonly metrics: string;
  readonly failures: readonly Failure[];
}

export async function readReport({ metrics, failures }: Telemetry): Promise<ProcessReport> {
  return { metrics: await metrics.metrics(), failures: failures.all };
}
