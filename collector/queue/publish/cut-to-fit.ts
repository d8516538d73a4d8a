import { encodeOtlpProtobuf } from '../../../proto/otlp/protobuf-encoder';
import {
  MAX_NESTING,
  newResource,
  newScope,
  newSpan,
  type Resource,
  type Scope,
  type Span,
} from '../../../proto/span';
import { weightOfResource, weightOfScope } from '../../../proto/span-weight';
import { DEFAULT_LIMITS, type Limits, Truncator } from '../../../proto/truncator';
import { addWarning } from '../../../proto/warnings';

const SHORT_VALUE = 256;

/** A copy that says what it lost, and takes at most `maxBytes`. 2 KB are enough for any span. */
export function cutToFit(span: Span, maxBytes: number): Span {
  let copy = span;
  for (const limits of tighterLimits(maxBytes)) {
    copy = structuredClone(span);
    new Truncator(limits).truncate(copy);
    addWarning(copy, 'It was too large for a message of the queue.');
    if (encodeOtlpProtobuf([copy]).length <= maxBytes) break;
  }
  return copy;
}

/** First long values give way, then arrays and maps, then attributes, events and links. */
function* tighterLimits(maxBytes: number): Generator<Limits> {
  let limits = { ...DEFAULT_LIMITS, maxAttributes: Infinity, maxNesting: MAX_NESTING };
  for (let length = Math.floor(maxBytes * 0.8); length > SHORT_VALUE; length >>= 2) {
    yield { ...limits, maxValueLength: length };
  }
  limits = { ...limits, maxValueLength: SHORT_VALUE, maxNesting: 0 };
  for (let count = 4096; count > 0; count >>= 2) yield { ...limits, maxAttributes: count };
  yield { ...limits, maxAttributes: 0, maxValueLength: 16 };
}

/** Cuts each large resource and scope once, so that it leaves room for the spans that share it. */
export class OwnerCutter {
  /** For each that was cut, a span with the cut copy and with the warnings as its attributes. */
  readonly #cuts = new Map<Resource | Scope, Span | undefined>();

  constructor(private readonly maxBytes: number) {}

  /** The span itself, if it loses nothing. */
  cut(span: Span): Span {
    const [ofResource, ofScope] = [this.#cutOf(span.resource), this.#cutOf(span.scope)];
    if (!ofResource && !ofScope) return span;
    return {
      ...span,
      resource: (ofResource ?? span).resource,
      scope: (ofScope ?? span).scope,
      attributes: span.attributes.concat(ofResource?.attributes ?? [], ofScope?.attributes ?? []),
    };
  }

  #cutOf(owner: Resource | Scope): Span | undefined {
    if (!this.#cuts.has(owner)) {
      // Most have few and short values, and are spared the trial.
      const isSmall = !mayExceed(owner, this.maxBytes);
      const bare =
        'serviceName' in owner ? newSpan(owner, newScope()) : newSpan(newResource(), owner);
      const fits = isSmall || encodeOtlpProtobuf([bare]).length <= this.maxBytes;
      this.#cuts.set(owner, fits ? undefined : cutToFit(bare, this.maxBytes));
    }
    return this.#cuts.get(owner);
  }
}

function mayExceed(owner: Resource | Scope, maxBytes: number): boolean {
  const weight = 'serviceName' in owner ? weightOfResource(owner) : weightOfScope(owner);
  return 3 * weight > maxBytes;
}
