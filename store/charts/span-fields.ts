import { type CallTags, callTagsOf } from '../../analysis/graph/peers';
import type { Attribute, Link, SpanKind } from '../../proto/span';
import { marksFailure } from '../../query-language/trace-facts';
import { NO_NODE, type NodeNames } from './node-names';
import { Field, Flag, LINK_KIND, scramble, setKey } from './span-ring';

/** What the attributes of a span say, beside its kind and its status. */
export function countedTagsOf(
  kind: SpanKind,
  attributes: Attribute[],
  hasErrorStatus: boolean,
): CountedTags {
  const isFailed = hasErrorStatus || attributes.some(marksFailure);
  return { ...callTagsOf(kind, attributes, isFailed), isFailed };
}

export type CountedTags = CallTags & { readonly isFailed: boolean };

/** Adds them to the span's `Field`s. Returns false if the span is not to be counted. */
export function applyCallTags(fields: Int32Array, tags: CountedTags, names: NodeNames): boolean {
  const { peer, readsMessages, isShared, isUncounted, isFailed } = tags;
  if (isFailed) fields[Field.Flags] |= Flag.Failed;
  if (isShared) fields[Field.Flags] |= Flag.Shared;
  if (readsMessages) fields[Field.Flags] |= Flag.ReadsMessages;
  if (peer?.isAddress) fields[Field.Flags] |= Flag.PeerIsAddress;
  if (peer) fields[Field.Peer] = names.numberOf(peer.name, peer.type);
  return !isUncounted;
}

/** The `Field`s of what stands for one of a consumer's links: see `LINK_KIND`. */
export function linkFieldsOf(consumer: Int32Array, { traceId, spanId }: Link): Int32Array {
  const fields = consumer.slice();
  setKey(fields, Field.ParentKeyHigh, traceId, spanId);
  fields[Field.KeyHigh] = scramble(consumer[Field.KeyHigh]) ^ fields[Field.ParentKeyHigh];
  fields[Field.KeyLow] = scramble(consumer[Field.KeyLow]) ^ fields[Field.ParentKeyLow];
  fields[Field.Peer] = NO_NODE;
  const outcome = consumer[Field.Flags] & (~0xffff | Flag.Failed);
  fields[Field.Flags] = outcome | Flag.HasParent | LINK_KIND;
  return fields;
}
