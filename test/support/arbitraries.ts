import fc from 'fast-check';
import {
  type Attribute,
  LATEST_TIME_NS,
  type Resource,
  type Scope,
  type Span,
  type Value,
} from '../../proto/span';

const hex = (bytes: number) =>
  fc
    .uint8Array({ minLength: bytes, maxLength: bytes })
    .map((id) => Buffer.from(id).toString('hex'));
const nonZero = (id: string) => /[^0]/.test(id);
const record = <Model>(model: { [Key in keyof Model]: fc.Arbitrary<Model[Key]> }) =>
  fc.record(model, { noNullPrototype: true }) as fc.Arbitrary<Model>;

export const spanIds = hex(8).filter(nonZero);
export const traceIds = fc.oneof(
  hex(16).filter(nonZero),
  spanIds.map((low) => low.padStart(32, '0')),
);

/** Any well-formed text, short or long enough to need a two-byte length. */
export const texts = fc.oneof(
  fc.string(),
  fc.string({ unit: 'binary' }),
  fc.string({ minLength: 60, maxLength: 200 }),
);
export const int64s = fc.bigInt({ min: -(2n ** 63n), max: 2n ** 63n - 1n });
export const scalars = fc.oneof(texts, fc.boolean(), int64s, fc.double(), fc.uint8Array());

export const values: fc.Arbitrary<Value> = fc.letrec<{ value: Value }>((tie) => ({
  value: fc.oneof(
    { maxDepth: 2 },
    { weight: 8, arbitrary: scalars },
    fc.constant(null),
    fc.array(tie('value'), { maxLength: 3 }),
    record({ entries: fc.array(record({ key: texts, value: tie('value') }), { maxLength: 3 }) }),
  ),
})).value;

const keys = fc.oneof(fc.constantFrom('a', 'b', 'http.url'), texts);
const attributes = fc.array(record<Attribute>({ key: keys, value: values }), { maxLength: 4 });
const counts = fc.oneof(fc.constant(0), fc.integer({ min: 0, max: 2 ** 32 - 1 }));
const times = fc.bigInt({ min: 0n, max: LATEST_TIME_NS });

const resources = record<Resource>({
  serviceName: texts,
  attributes,
  droppedAttributesCount: counts,
  schemaUrl: texts,
});
const scopes = record<Scope>({
  name: texts,
  version: texts,
  attributes,
  droppedAttributesCount: counts,
  schemaUrl: texts,
});

const anySpan = record<Span>({
  resource: resources,
  scope: scopes,
  traceId: traceIds,
  spanId: spanIds,
  parentSpanId: fc.oneof(fc.constant(''), spanIds),
  traceState: texts,
  flags: counts,
  name: texts,
  kind: fc.constantFrom(0, 1, 2, 3, 4, 5),
  startTimeNs: times,
  endTimeNs: times,
  attributes,
  events: fc.array(
    record({ timeNs: times, name: texts, attributes, droppedAttributesCount: counts }),
    { maxLength: 2 },
  ),
  links: fc.array(
    record({
      traceId: traceIds,
      spanId: spanIds,
      traceState: texts,
      flags: counts,
      attributes,
      droppedAttributesCount: counts,
    }),
    { maxLength: 2 },
  ),
  statusCode: fc.constantFrom(0, 1, 2),
  statusMessage: texts,
  droppedAttributesCount: counts,
  droppedEventsCount: counts,
  droppedLinksCount: counts,
});

/** Spans with anything in any field. Some share a resource, scope, trace or parent with another. */
export const spanLists: fc.Arbitrary<Span[]> = fc
  .array(fc.tuple(anySpan, fc.nat(63), fc.nat()), { minLength: 1, maxLength: 8 })
  .map((drafts) =>
    drafts.map(([span, shares, pick]) => {
      const [other] = drafts[pick % drafts.length];
      return {
        ...span,
        ...(shares & 1 && { resource: other.resource }),
        ...(shares & 2 && { scope: other.scope }),
        ...(shares & 4 && { traceId: other.traceId }),
        ...(shares & 8 && { parentSpanId: shares & 16 ? other.spanId : other.parentSpanId }),
        ...(shares & 32 && { attributes: other.attributes }),
      };
    }),
  );

/** The message cut short, or with a few bytes changed, put in or taken out. */
export function damaged(messages: fc.Arbitrary<Uint8Array>): fc.Arbitrary<Uint8Array> {
  const edit = fc.tuple(fc.nat(), fc.nat(2), fc.uint8Array({ maxLength: 5 }));
  return fc
    .tuple(messages, fc.array(edit, { maxLength: 3 }), fc.option(fc.nat()))
    .map(([message, edits, cutAt]) => {
      const bytes = [...message];
      for (const [at, removed, added] of edits) bytes.splice(at % bytes.length, removed, ...added);
      return Uint8Array.from(
        cutAt !== null && cutAt % 3 === 0 ? bytes.slice(0, cutAt % bytes.length) : bytes,
      );
    });
}
