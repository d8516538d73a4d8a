import { encodeOtlpProtobuf } from '../../../proto/otlp/protobuf-encoder';
import type { Span } from '../../../proto/span';
import { MAX_INFLATED_BYTES, type Message, messageOf, type Purpose } from '../message';
import { cutToFit, OwnerCutter } from './cut-to-fit';

/** Before compression. Only a single span makes a larger message. */
const USUAL_BYTES = 1024 * 1024;
export const MAX_MESSAGE_SPANS = 2048;

interface Part {
  readonly message: Message;
  readonly cutSpans: number;
}

/** Messages with all the spans, in order, each with a body of at most `maxBytes`. */
export async function* splitIntoMessages(
  purpose: Purpose,
  spans: readonly Span[],
  maxBytes: number,
): AsyncGenerator<Part> {
  const usualBytes = Math.min(maxBytes, USUAL_BYTES);
  const owners = new OwnerCutter(Math.floor(usualBytes / 3));

  async function* inRuns(whole: readonly Span[], length: number): AsyncGenerator<Part> {
    for (let start = 0; start < whole.length; start += length) {
      const given = whole.slice(start, start + length);
      const run = given.map((span) => owners.cut(span));
      const request = encodeOtlpProtobuf(run);
      if (request.length > usualBytes && run.length > 1) {
        // Few at each step, or one large span would put each of its neighbours in a message alone.
        const parts = Math.min(8, Math.ceil((1.1 * request.length) / usualBytes));
        yield* inRuns(given, Math.ceil(run.length / parts));
        continue;
      }
      const message = await messageOf(purpose, request, run.length);
      if (message.body.length <= maxBytes && request.length <= MAX_INFLATED_BYTES) {
        yield { message, cutSpans: run.filter((span, index) => span !== given[index]).length };
        continue;
      }
      const cut = cutToFit(run[0], Math.min(maxBytes, MAX_INFLATED_BYTES));
      yield { message: await messageOf(purpose, encodeOtlpProtobuf([cut]), 1), cutSpans: 1 };
    }
  }
  yield* inRuns(spans, MAX_MESSAGE_SPANS);
}
