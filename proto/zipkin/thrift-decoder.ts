import { DecodeError } from '../decode-error';
import type { DecodedBatch } from '../decoded-batch';

export function decodeZipkinDatagram(_datagram: Uint8Array): DecodedBatch {
  throw new DecodeError('Zipkin is not read yet');
}
