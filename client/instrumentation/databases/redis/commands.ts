import type { Hooks } from '../../hooks';
import type { Operation } from '../../operation';
import { type Driver, type Server, setStatusCode, startQuery } from '../database-operation';
import { type Statement, statementOf } from '../statement';
import { type Command, firstKeyIndex, hasIgnoredKey, keyPattern, textOf } from './keys';

/** Commands that are sent together, or one alone. */
export interface Batch {
  readonly kind: 'PIPELINE' | 'MULTI' | undefined;
  readonly commands: readonly Command[];
}

/** The text of a batch is made from this many of its commands. */
const MAX_DESCRIBED_COMMANDS = 32;

/** Handshakes, heartbeats and blocking reads. They have a span in a trace, but do not start one. */
const BACKGROUND = new Set(
  `ASKING AUTH CLIENT CLUSTER COMMAND HELLO INFO PING QUIT READONLY ROLE SELECT SENTINEL MONITOR
   SUBSCRIBE PSUBSCRIBE SSUBSCRIBE UNSUBSCRIBE PUNSUBSCRIBE SUNSUBSCRIBE
   BLMOVE BLMPOP BLPOP BRPOP BRPOPLPUSH BZMPOP BZPOPMAX BZPOPMIN XREAD XREADGROUP`.split(/\s+/),
);

/** The first argument of these is a subcommand. */
const CONTAINERS = new Set(
  'ACL CLIENT CLUSTER CONFIG FUNCTION MEMORY OBJECT PUBSUB SCRIPT XGROUP XINFO'.split(' '),
);

const DRIVER: Driver<Server, Batch> = {
  system: 'redis',
  describe: describeBatch,
  serverOf: (server) => server,
  describeError(error: Error | undefined, operation) {
    // The server starts its messages with a code, such as WRONGTYPE.
    setStatusCode(operation, /^[A-Z]{3,20}(?= )/.exec(String(error?.message))?.[0]);
  },
};

export function commandOf(name: unknown, args: readonly unknown[]): Command {
  return { name: textOf(name).toUpperCase(), args };
}

/** Undefined if the batch gets no span. */
export function startBatch(hooks: Hooks, server: Server, batch: Batch): Operation | undefined {
  const { commands } = batch;
  if (commands.length === 0 || hooks.frame.isSuppressed || hasIgnoredKey(commands))
    return undefined;
  if (commands.every(({ name }) => BACKGROUND.has(name)) && !hooks.hasParent) return undefined;
  return startQuery(hooks, DRIVER, server, batch);
}

/** EXEC succeeds even if its commands fail. Their errors are among its replies. */
export function failForErrorAmong(replies: unknown, operation: Operation): void {
  const error = Array.isArray(replies) && replies.find((reply) => reply instanceof Error);
  if (error) operation.fail(error);
}

/** A batch of one kind of command is named for it too, as in `PIPELINE GET`. */
export function describeBatch({ kind, commands }: Batch): Statement {
  const [first] = commands;
  if (!kind) return statementOf(operationOf(first), undefined, commandText(first));
  const isUniform = commands.every(({ name }) => name === first.name);
  const texts = new Set(commands.slice(0, MAX_DESCRIBED_COMMANDS).map(commandText));
  const operation = isUniform ? `${kind} ${first.name}` : kind;
  return statementOf(operation, undefined, [...texts].join('; '), commands.length);
}

function operationOf({ name, args }: Command): string {
  const subcommand = CONTAINERS.has(name) && args.length > 0 ? textOf(args[0]) : '';
  return /^[a-z-]{1,24}$/i.test(subcommand) ? `${name} ${subcommand.toUpperCase()}` : name;
}

/** `SET user:42 ada EX 60` is `SET user:? ?`: one `?` stands for any number of arguments. */
function commandText(command: Command): string {
  const operation = operationOf(command);
  const from = operation === command.name ? 0 : 1;
  const at = firstKeyIndex(command);
  const key = at < 0 ? '' : `${at > from ? ' ?' : ''} ${keyPattern(textOf(command.args[at]))}`;
  return operation + key + (command.args.length > Math.max(at + 1, from) ? ' ?' : '');
}
