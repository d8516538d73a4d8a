type Outcome = (spanCount: number, error?: string) => void;

/** A sender written for jaeger-client, which takes spans shaped like Thrift and batches them itself. */
export interface AppendingSender {
  setProcess(process: unknown): void;
  append(span: unknown, callback?: Outcome): void;
  flush(callback?: Outcome): void;
  close(): void;
}
