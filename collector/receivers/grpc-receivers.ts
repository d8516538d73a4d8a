import { DecodeError, TooLargeError } from '../../proto/decode-error';
import type { DecodedBatch } from '../../proto/decoded-batch';
import { decodeJaegerProtobuf } from '../../proto/jaeger/protobuf-decoder';
import { decodeOtlpProtobuf } from '../../proto/otlp/protobuf-decoder';
import { encodeOtlpResponse, encodeRetryStatus } from '../../proto/otlp/protobuf-response';
import { GrpcCode, GrpcError, type GrpcMethod, type GrpcMethods } from '../../service/grpc/call';
import type { Intake } from '../intake';
import { type Transport, Unavailable } from '../processors/processor';
import { describeRejected } from './http-receiver';

export function otlpGrpc(intake: Intake): GrpcMethods {
  return {
    '/opentelemetry.proto.collector.trace.v1.TraceService/Export': receiver(
      intake,
      'otlp-grpc',
      decodeOtlpProtobuf,
      (batch) =>
        encodeOtlpResponse({
          rejectedSpans: batch.rejectedSpans,
          message: describeRejected(batch),
        }),
    ),
  };
}

export function jaegerGrpc(intake: Intake): GrpcMethods {
  return {
    '/jaeger.api_v2.CollectorService/PostSpans': receiver(
      intake,
      'jaeger-grpc',
      decodeJaegerProtobuf,
      () => Buffer.alloc(0),
    ),
  };
}

function receiver(
  intake: Intake,
  transport: Transport,
  decode: (request: Buffer) => DecodedBatch,
  answer: (batch: DecodedBatch) => Buffer,
): GrpcMethod {
  return async (request, { peer }) => {
    try {
      const batch = decode(request);
      await intake.accept(transport, batch, request.length);
      return answer(batch);
    } catch (error) {
      if (error instanceof Unavailable) {
        const details = encodeRetryStatus(
          GrpcCode.unavailable,
          error.message,
          error.retryAfterSeconds,
        );
        throw new GrpcError(GrpcCode.unavailable, error.message, details);
      }
      if (!(error instanceof DecodeError)) throw error;
      const reason = `The message cannot be decoded: ${error.message}.`;
      intake.countMalformed(transport, reason, peer);
      throw new GrpcError(
        error instanceof TooLargeError ? GrpcCode.resourceExhausted : GrpcCode.invalidArgument,
        reason,
      );
    }
  };
}
