import type { Destination, Outcome } from '../../agent/destination';
import type { Intake } from '../../collector/intake';

/** About how many times its size on the wire a batch takes as objects. */
const MEMORY_PER_WIRE_BYTE = 4;

/** Hands the agent's batches to a collector in the same process, with no encoding. */
export function localDestination(intake: Intake): Destination {
  return {
    pack: (spans, wireBytes) => ({
      spanCount: spans.length,
      sizeBytes: wireBytes * MEMORY_PER_WIRE_BYTE,
      send: () =>
        intake.accept('agent', { spans, rejectedSpans: 0, rejectionReason: '' }, wireBytes).then(
          (): Outcome => ({ type: 'answered', refusedSpans: 0, reason: '' }),
          (error: Error): Outcome => ({ type: 'retry', reason: error.message }),
        ),
    }),
    abort() {}, // a commit is never cut short
  };
}
