import {
  type Attribute,
  newResource,
  newScope,
  newSpan,
  type Span,
  type Value,
} from '../../proto/span';

let count = 0;

export function attributesOf(tags: Record<string, Value>): Attribute[] {
  return Object.entries(tags).map(([key, value]) => ({ key, value }));
}

export interface SpanSketch extends Partial<Span> {
  service?: string;
  startUs?: number;
  durationUs?: number;
  tags?: Record<string, Value>;
  resourceTags?: Record<string, Value>;
}

/** A span of a trace of its own that starts now, but for what the sketch says. */
export function makeSpan(sketch: SpanSketch = {}): Span {
  const {
    service = 'shop',
    startUs = Date.now() * 1000,
    durationUs = 1000,
    tags = {},
    resourceTags = {},
    ...rest
  } = sketch;
  const id = (++count).toString(16).padStart(8, '0');
  return {
    ...newSpan(
      { ...newResource(), serviceName: service, attributes: attributesOf(resourceTags) },
      newScope(),
    ),
    traceId: id.padStart(32, 'a0'),
    spanId: id.padStart(16, 'b0'),
    name: 'work',
    startTimeNs: BigInt(startUs) * 1000n,
    endTimeNs: BigInt(startUs + durationUs) * 1000n,
    attributes: attributesOf(tags),
    ...rest,
  };
}
