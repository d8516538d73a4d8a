import { DecodeError, TooLargeError } from '../../proto/decode-error';
import type { RejectionCause } from '../../service/failures/rejections';
import { HttpStatusError } from '../../service/http/app';
import { ZstdError } from '../../service/zstd';

/** A request whose body cannot be read or decoded. */
export class BadRequest extends HttpStatusError {
  constructor(
    status: number,
    override readonly cause: RejectionCause,
    reason: string,
  ) {
    super(status, reason);
  }
}

export function asBadRequest(error: Error): BadRequest | undefined {
  if (error instanceof TooLargeError || (error instanceof ZstdError && error.isTooLarge)) {
    const cause = error instanceof ZstdError ? 'too_large' : 'too_many_parts';
    const reason = `The body is too large: ${error.message}. Send smaller batches.`;
    return new BadRequest(413, cause, reason);
  }
  if (error instanceof DecodeError || error instanceof ZstdError) {
    return new BadRequest(400, 'malformed', `The body cannot be decoded: ${error.message}.`);
  }
  return error instanceof BadRequest ? error : undefined;
}
