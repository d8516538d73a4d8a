import * as grpc from '@grpc/grpc-js';

/** Each may hold a message of the largest size. */
const MAX_READING = 8;
/** Each holds at most HTTP/2's window of 64 KiB. */
const MAX_WAITING = 1024;
const READ_TIMEOUT_MS = 20_000;

/**
 * The library gathers a whole message before any handler sees it. So only a few calls are read at a
 * time, and flow control holds the senders of the others back.
 */
export function readLimiter(): grpc.ServerInterceptor {
  const waiting = new Set<() => void>();
  let reading = 0;
  const admit = (): void => {
    for (const begin of waiting) {
      if (reading >= MAX_READING) return;
      waiting.delete(begin);
      begin();
    }
  };

  return (_method, call) => {
    let begin = (): void => {};
    let deadline: NodeJS.Timeout | undefined;
    const leave = (): void => {
      waiting.delete(begin);
      if (!deadline) return;
      clearTimeout(deadline);
      deadline = undefined;
      reading--;
      admit();
    };
    const refuse = (details: string): void => {
      call.sendStatus({ code: grpc.status.UNAVAILABLE, details });
      leave();
    };
    const listener: grpc.ServerListener = {
      onReceiveMetadata(metadata, next) {
        if (waiting.size >= MAX_WAITING)
          return refuse('Too many calls are waiting. Send it again.');
        begin = () => {
          reading++;
          deadline = setTimeout(refuse, READ_TIMEOUT_MS, 'The message did not come in time.');
          next(metadata);
        };
        waiting.add(begin);
        admit();
      },
      onReceiveHalfClose(next) {
        next();
        leave();
      },
      onCancel: leave,
    };
    return new grpc.ServerInterceptingCall(call, { start: (next) => next(listener) });
  };
}
