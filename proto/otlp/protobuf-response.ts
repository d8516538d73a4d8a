import { DecodeError } from '../decode-error';
import { ProtobufReader } from './protobuf-reader';
import { DetailTag, PartialSuccessTag, ResponseTag, RpcStatusTag } from './protobuf-schema';
import { ProtobufWriter } from './protobuf-writer';

/** The spans of an accepted request that were rejected, and why. */
export interface PartialSuccess {
  readonly rejectedSpans: number;
  readonly message: string;
}

export function encodeOtlpResponse({ rejectedSpans, message }: PartialSuccess): Buffer {
  const writer = new ProtobufWriter();
  if (rejectedSpans > 0) {
    const start = writer.begin(ResponseTag.PartialSuccess);
    writer.varintField(PartialSuccessTag.RejectedSpans, rejectedSpans);
    writer.stringField(PartialSuccessTag.Message, message);
    writer.endSized(start);
  }
  return writer.written();
}

/** A body that cannot be read rejects nothing: its status has already said "accepted". */
export function decodeOtlpResponse(body: Uint8Array): PartialSuccess {
  const reader = new ProtobufReader(body);
  const result = { rejectedSpans: 0, message: '' };
  try {
    if (reader.more() && reader.varint32() === ResponseTag.PartialSuccess) {
      reader.fields((tag) => {
        if (tag === PartialSuccessTag.RejectedSpans) result.rejectedSpans = reader.varint32();
        else if (tag === PartialSuccessTag.Message) result.message = reader.string();
        else reader.skip(tag);
      });
    }
  } catch (error) {
    if (!(error instanceof DecodeError)) throw error;
  }
  return result;
}

export function encodeOtlpError(message: string): Buffer {
  const writer = new ProtobufWriter();
  writer.stringField(RpcStatusTag.Message, message);
  return writer.written();
}

/** The message of a `google.rpc.Status`, or nothing if the body is not one. */
export function decodeOtlpError(body: Uint8Array): string {
  const reader = new ProtobufReader(body);
  try {
    while (reader.more()) {
      const tag = reader.varint32();
      if (tag === RpcStatusTag.Message) return reader.string();
      reader.skip(tag);
    }
  } catch (error) {
    if (!(error instanceof DecodeError)) throw error;
  }
  return '';
}

/** gRPC's way to say `Retry-After`. */
export function encodeRetryStatus(
  code: number,
  message: string,
  retryAfterSeconds: number,
): Buffer {
  const writer = new ProtobufWriter();
  writer.varintField(RpcStatusTag.Code, code);
  writer.stringField(RpcStatusTag.Message, message);
  const detail = writer.begin(RpcStatusTag.Detail);
  writer.stringField(DetailTag.TypeUrl, 'type.googleapis.com/google.rpc.RetryInfo');
  const value = writer.begin(DetailTag.Value);
  const delay = writer.begin(DetailTag.RetryDelay);
  writer.varintField(DetailTag.Seconds, retryAfterSeconds);
  for (const start of [delay, value, detail]) writer.endSized(start);
  return writer.written();
}
