import type { CallWatcher, Hooks } from '../hooks';
import type { ModelCall } from './model-call';
import { markRead, markUnread } from './unread-answers';

/** Both SDKs return this. It reads the response's body only once the app awaits it. */
interface ApiPromise {
  responsePromise: Promise<unknown>;
}

interface ChunkStream {
  readonly controller: AbortController;
}

/** Follows an SDK's promise, and then its stream, without reading anything that the app does not. */
export class AnswerWatcher implements CallWatcher {
  #isAwaited = false;
  #hasAnswer = false;

  constructor(
    private readonly hooks: Hooks,
    private readonly call: ModelCall,
  ) {}

  get frame() {
    return this.call.operation.frame;
  }

  threw(error: unknown): void {
    this.#fail(error);
  }

  returned(promise: ApiPromise): void {
    const { hooks, call } = this;
    const response = promise.responsePromise.then(
      (value) => {
        if (!this.#isAwaited) markUnread(call);
        return value;
      },
      (error) => {
        this.#fail(error);
        throw error;
      },
    );
    promise.responsePromise = response;
    // `response` is the unhandled rejection of a call that the app ignores. Some helpers go round it.
    const handOver = (onResponse?: () => void) => response.then(onResponse, () => {});

    hooks.wrap(promise, 'parse', () => {
      this.#isAwaited = true;
      markRead(call);
      return {
        returned: (parsed: Promise<unknown>) => void parsed.then(this.#read, this.#fail),
      };
    });
    hooks.wrap(promise, 'asResponse', () => {
      handOver(() => this.#isAwaited || this.#end());
      return undefined;
    });
    // The `parse` helpers derive a promise. They may reject an answer that has used tokens.
    hooks.wrap(promise, '_thenUnwrap', (_, args) => {
      handOver();
      args[0] = hooks.wrapped(args[0] as () => unknown, (_self, [answer]) => {
        this.#read(answer);
        return undefined;
      });
      return { returned: (derived: ApiPromise) => this.returned(derived) };
    });
  }

  readonly #read = (answer: unknown): void => {
    if (this.#hasAnswer) return;
    this.#hasAnswer = true;
    const { call } = this;
    try {
      if (answer && typeof answer === 'object') {
        if (Symbol.asyncIterator in answer) {
          this.#watchStream(answer as unknown as ChunkStream);
          return;
        }
        if (call.operation.isRecording) call.api.readAnswer(answer as never, call);
      }
    } catch (fault) {
      this.hooks.report(fault);
    }
    this.#end();
  };

  readonly #end = (): void => {
    markRead(this.call);
    this.call.end();
  };

  readonly #fail = (error: unknown): void => {
    markRead(this.call);
    this.call.fail(error);
  };

  #watchStream(stream: ChunkStream): void {
    const { hooks, call } = this;
    if (!call.operation.isRecording) {
      this.#end();
      return;
    }
    markUnread(call);
    // The SDK also aborts a stream that fails, so a read that is under way decides the outcome.
    stream.controller.signal.addEventListener('abort', () => markRead(call) && call.end());
    // `tee` and `toReadableStream` start from the same method as `for await`.
    const start = Object.hasOwn(stream, Symbol.asyncIterator) ? Symbol.asyncIterator : 'iterator';
    let isStarted = false;
    hooks.wrap(stream, start, () => {
      if (isStarted) return undefined;
      isStarted = true;
      return { returned: (chunks: AsyncIterator<unknown>) => this.#watchChunks(chunks) };
    });
  }

  #watchChunks(chunks: AsyncIterator<unknown>): void {
    const { hooks, call } = this;
    const readChunk = hooks.guarded((chunk: unknown) => call.api.readChunk?.(chunk as never, call));
    const onResult = (result: IteratorResult<unknown>) => {
      if (result.done) this.#end();
      else if (call.operation.isRecording) {
        readChunk(result.value);
        markUnread(call);
      }
      return result;
    };
    const onError = (error: unknown) => {
      this.#fail(error);
      throw error;
    };
    const reading: CallWatcher = {
      returned: (next: Promise<IteratorResult<unknown>>) => next.then(onResult, onError),
    };
    hooks.wrap(chunks, 'next', () => {
      markRead(call);
      return reading;
    });
    if (chunks.return) hooks.wrap(chunks, 'return', () => void this.#end());
  }
}
