import type { Span } from '../span/span';

export interface Tag {
  readonly key: string;
  readonly value: unknown;
}

/** Gets each sampled span as it finishes. */
export interface Reporter {
  report(span: Span): void;
  setProcess?(serviceName: string, tags: Tag[]): void;
  flush?(callback?: () => void): void | Promise<void>;
  close?(callback?: () => void): void | Promise<void>;
}
