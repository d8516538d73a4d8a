import type { FlatProcess } from '../../proto/flat-span';
import type { SpanRecord } from '../span/record';

/** Where the remote reporter puts spans. It counts and logs what it sends and what it loses. */
export interface SpanOutlet {
  readonly isEmpty: boolean;
  setProcess(process: FlatProcess): void;
  /** It may throw, and has then not counted the span. */
  add(span: SpanRecord): void;
  /** Starts sending what is waiting. */
  cut(): void;
  /** Like `cut`, and resolves when that is sent or given up, with the first failure. */
  drained(): Promise<Error | undefined>;
  abandon(reason: Error): void;
  close(): void;
}
