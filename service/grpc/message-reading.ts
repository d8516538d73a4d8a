import type { ServerHttp2Stream } from 'node:http2';
import * as grpc from '@grpc/grpc-js';
import { noteYoungGarbage } from '../heap';
import { decompressZstd, type ZstdError } from '../zstd';
import { GrpcCode, type GrpcRules } from './call';

/** A call holds up to this much without a reservation. The number of calls being read is bounded. */
const UNRESERVED_BYTES = 256 * 1024;

/** The private members of the call that the library hands to the first interceptor. */
interface LibraryCall {
  readonly stream: ServerHttp2Stream;
  /** @param message with its five bytes of framing */
  decompressMessage(message: Buffer, encoding: string): Buffer | Promise<Buffer>;
}

/**
 * Counts a message's bytes as they arrive, and takes zstd. The library offers no way to do either, so
 * this must be the first interceptor, and uses private members. Tests of both pin them.
 */
export function messageReading(
  maxBytes: number,
  reserve: GrpcRules['reserve'],
  statusOf: (error: Error, path: string) => grpc.StatusObject,
): grpc.ServerInterceptor {
  const callsWithMessage = new WeakSet<LibraryCall>();
  function decompressMessage(
    this: LibraryCall,
    message: Buffer,
    encoding: string,
  ): Buffer | Promise<Buffer> {
    // The library would decompress every message that has arrived, and only then refuse the second.
    if (callsWithMessage.has(this)) {
      return Promise.reject({
        code: grpc.status.UNIMPLEMENTED,
        details: 'Send one message in a call.',
      });
    }
    callsWithMessage.add(this);
    const library: LibraryCall = Object.getPrototypeOf(this);
    if (encoding !== 'zstd') return library.decompressMessage.call(this, message, encoding);
    try {
      return decompressZstd(message.subarray(5), maxBytes);
    } catch (error) {
      const { message: reason, isTooLarge } = error as ZstdError;
      const code = isTooLarge ? GrpcCode.resourceExhausted : GrpcCode.invalidArgument;
      return Promise.reject({ code, details: `The message cannot be read: ${reason}.` });
    }
  }

  return ({ path }, call) => {
    const { stream } = Object.assign(call, { decompressMessage }) as unknown as LibraryCall;
    let reservation: ReturnType<typeof reserve> | undefined;
    let [bytes, isRefused] = [0, false];
    const release = (): void => reservation?.release();
    const stopReading = (): void => {
      isRefused = true;
      release();
      // Or the library would keep what has come until the sender ends the stream.
      stream.close();
    };
    stream.on('data', ({ length }: Buffer) => {
      bytes += length;
      if (isRefused) noteYoungGarbage(length);
      if (isRefused || bytes <= UNRESERVED_BYTES) return;
      // The library has refused the call by itself, as it does when the message is too large.
      if (stream.headersSent) return stopReading();
      try {
        reservation ??= reserve({ address: call.getConnectionInfo().remoteAddress });
        reservation.grow(length);
      } catch (error) {
        call.sendStatus(statusOf(error as Error, path));
        stopReading();
      }
    });
    stream.on('end', release).on('close', release);
    return new grpc.ServerInterceptingCall(call, {
      sendMetadata(metadata, next) {
        metadata.set('grpc-accept-encoding', 'identity,deflate,gzip,zstd');
        next(metadata);
      },
    });
  };
}
