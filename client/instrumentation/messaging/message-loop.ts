import type { Frame } from '../../scope-manager';
import type { Hooks } from '../hooks';
import type { Operation } from '../operation';

/*
 * Runs each turn of `for await (const message of source)` in the span of its message.
 *
 * The loop's body is no function that could be wrapped, and it resumes in the context in which it
 * awaited. But the loop reads `result.value` just after it resumes, so a getter there can enter the
 * span. To enter it any sooner, in `next`, would also affect whoever called the loop's function.
 * The span ends when the loop asks for the next message, or is left.
 */

export function traceLoopsOver<Message>(
  hooks: Hooks,
  source: AsyncIterable<Message>,
  start: (message: Message) => Operation | undefined,
): void {
  hooks.wrap(source, Symbol.asyncIterator, () => ({
    returned: (messages: AsyncIterator<Message>) => traceTurns(hooks, messages, start),
  }));
}

function traceTurns<Message>(
  hooks: Hooks,
  messages: AsyncIterator<Message>,
  start: (message: Message) => Operation | undefined,
): void {
  const { scopeManager } = hooks.tracer;
  let turn: Operation | undefined;

  const endTurn = (): undefined => {
    if (!turn) return;
    turn.end();
    if (hooks.frame.span === turn.span) scopeManager.enter(turn.caller);
    turn = undefined;
  };
  const startTurn = hooks.guarded((message: Message) => {
    endTurn();
    turn = start(message);
    if (turn) scopeManager.enter(turn.frame as Frame);
  });
  const entering = (result: IteratorResult<Message>): IteratorResult<Message> => {
    if (result.done) return result;
    let isRead = false;
    return {
      get value() {
        if (!isRead) startTurn(result.value);
        isRead = true;
        return result.value;
      },
      done: false,
    };
  };

  hooks.wrap(messages, 'next', () => {
    endTurn();
    return { returned: (next: Promise<IteratorResult<Message>>) => next.then(entering) };
  });
  if (messages.return) hooks.wrap(messages, 'return', endTurn);
}
