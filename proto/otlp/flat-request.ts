import type { FlatProcess } from '../flat-span';
import { writeFlatAttribute, writeFlatAttributes } from './flat-values';
import { RequestTag, ResourceSpansTag, ResourceTag, SERVICE_NAME_KEY } from './protobuf-schema';
import type { ProtobufWriter } from './protobuf-writer';

/**
 * Writes an `ExportTraceServiceRequest` of the pieces that flat-encoder.ts makes. Each run of spans
 * that share a scope is one group.
 */
export function writeOtlpRequest(
  writer: ProtobufWriter,
  process: FlatProcess,
  encodedPieces: Uint8Array,
): void {
  const pieces = new DataView(encodedPieces.buffer, encodedPieces.byteOffset, encodedPieces.length);
  const request = writer.begin(RequestTag.ResourceSpans);
  const resource = writer.begin(ResourceSpansTag.Resource);
  writeFlatAttribute(writer, ResourceTag.Attribute, SERVICE_NAME_KEY, process.serviceName);
  writeFlatAttributes(writer, ResourceTag.Attribute, process.tags);
  writer.endSized(resource);

  let group = -1;
  let groupScope = 0;
  for (let span = 0; span < encodedPieces.length; ) {
    const scope = span + 4 + pieces.getInt32(span);
    if (group < 0 || !areEqual(pieces, scope, groupScope)) {
      if (group >= 0) writer.endSized(group);
      group = writer.begin(ResourceSpansTag.ScopeSpans);
      groupScope = scope;
      copyField(writer, pieces, scope);
    }
    copyField(writer, pieces, span);
    span = scope + 4 + pieces.getInt32(scope);
  }
  if (group >= 0) writer.endSized(group);
  writer.endSized(request);
}

function areEqual(pieces: DataView, first: number, second: number): boolean {
  const length = pieces.getInt32(first);
  if (length !== pieces.getInt32(second)) return false;
  for (let offset = 4; offset < 4 + length; offset++) {
    if (pieces.getUint8(first + offset) !== pieces.getUint8(second + offset)) return false;
  }
  return true;
}

/** By words: for a few hundred bytes, that beats making a view for the native copy. */
function copyField(writer: ProtobufWriter, pieces: DataView, lengthAt: number): void {
  const length = pieces.getInt32(lengthAt);
  const from = lengthAt + 4;
  const to = writer.claim(length);
  const { view } = writer;
  let offset = 0;
  for (; offset + 4 <= length; offset += 4)
    view.setInt32(to + offset, pieces.getInt32(from + offset, true), true);
  for (; offset < length; offset++) view.setUint8(to + offset, pieces.getUint8(from + offset));
}
