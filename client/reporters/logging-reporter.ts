import type { Logger } from '../diagnostics/logger';
import type { Span } from '../span/span';
import { NoopReporter } from './noop-reporter';

/** Logs the ids of each span, by default to the console. */
export class LoggingReporter extends NoopReporter {
  readonly #logger: Pick<Logger, 'info'>;

  constructor(logger?: Pick<Logger, 'info'>) {
    super();
    this.#logger = logger ?? console;
  }

  override report(span: Span): void {
    this.#logger.info(`Reporting span ${span.context()}`);
  }

  override name(): string {
    return 'LoggingReporter';
  }
}
