import type { WholeAnswer } from '../../../service/http/request-whole';

/** A POST with no body. A collector that can take spans answers with its id, of 32 hex digits. */
export const HELLO_ROUTE = '/peers/hello';
/** As OTLP's route, for spans that are to stay with the collector that gets them. */
export const SPANS_ROUTE = '/peers/spans';

/** The way to one address in `--tail-peers`. */
export interface Link {
  /** For messages. */
  readonly name: string;
  /** One with a higher number only stands in. */
  readonly rank: number;
  /** Rejects if there is no answer, with a message for the operator. */
  post(route: string, body: Buffer | undefined, timeoutMs: number): Promise<Answer>;
}

export interface Answer extends Pick<WholeAnswer, 'status' | 'body'> {
  /** The status in words, with what an operator can do about it. */
  readonly meaning: string;
}
