import { SpanContext } from '../span/span-context';
import { Tracer } from '../tracer';

/** Has every method, so that a program needs no branch for it, and leaves no mark on any trace. */
export class DisabledTracer extends Tracer {
  override inject(): void {}

  override extract(): SpanContext {
    return new SpanContext();
  }

  /** OpenTelemetry's API does nothing by itself. */
  override register(): boolean {
    return false;
  }
}
