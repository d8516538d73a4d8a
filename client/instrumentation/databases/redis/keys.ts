/** A command as it is sent. `name` is in upper case, and is not among the `args`. */
export interface Command {
  readonly name: string;
  readonly args: readonly unknown[];
}

/** Only this much of a key is read. */
const MAX_KEY_LENGTH = 256;
const MAX_IGNORED_PREFIXES = 1000;

const SCRIPTS = ['EVAL', 'EVALSHA', 'EVAL_RO', 'EVALSHA_RO', 'FCALL', 'FCALL_RO'];
const NO_KEY = -1;

/** Where a command has its first key, if that is not in its first argument. */
const KEY_POSITIONS = new Map(
  Object.entries({
    [NO_KEY]: `ACL AUTH CLIENT CLUSTER COMMAND CONFIG DEBUG ECHO FAILOVER FLUSHALL FLUSHDB FUNCTION
      HELLO INFO LATENCY MIGRATE MODULE PING PUBSUB REPLICAOF SCAN SCRIPT SELECT SENTINEL SHUTDOWN
      SLAVEOF SLOWLOG SWAPDB WAIT WAITAOF`,
    1: `BITOP HIMPORT LMPOP MEMORY MSETEX OBJECT SINTERCARD XGROUP XINFO ZDIFF ZINTER ZINTERCARD
      ZMPOP ZUNION`,
    2: 'BLMPOP BZMPOP',
  }).flatMap(([position, names]) => names.split(/\s+/).map((name) => [name, Number(position)])),
);

/** Its index in `args`, or -1. A channel counts as a key. */
export function firstKeyIndex({ name, args }: Command): number {
  let at = KEY_POSITIONS.get(name) ?? 0;
  if (SCRIPTS.includes(name)) {
    at = Number(textOf(args[1])) > 0 ? 2 : NO_KEY;
  } else if (name === 'XREAD' || name === 'XREADGROUP') {
    // A group or a consumer may itself be called "streams".
    const from = name === 'XREAD' ? 0 : 3;
    const keyword = args.findIndex((each, at) => at >= from && /^streams$/i.test(textOf(each)));
    at = keyword < 0 ? NO_KEY : keyword + 1;
  }
  return at < args.length ? at : NO_KEY;
}

export function textOf(argument: unknown): string {
  if (Buffer.isBuffer(argument)) return argument.toString('utf8', 0, MAX_KEY_LENGTH);
  return typeof argument === 'object' ? '' : String(argument).slice(0, MAX_KEY_LENGTH);
}

/** Such as `user`, `rate-limit`, `pageViews`, `{cart}` or `v2`. */
const WORD = /^\{?(?:[A-Z]?[a-z]{1,16}(?:[_-][a-z]{2,16}|[A-Z][a-z]{2,16}){0,2}|v\d)\}?$/;

/**
 * Keeps the parts of a key that name its kind, and hides those that may name a user or a session.
 * A part is kept if it is a plain word. The last of several is taken for an id, unless one came
 * just before it:
 *
 *     leaderboard        shop:user:ada → shop:user:?        user:42:cart → user:?:cart
 */
export function keyPattern(key: string): string {
  let pattern = '';
  let followsId = false;
  for (let start = 0, end = 0; end >= 0; start = end + 1) {
    end = key.indexOf(':', start);
    const part = end < 0 ? key.slice(start) : key.slice(start, end);
    const isId: boolean = (start > 0 && end < 0 && !followsId) || !WORD.test(part);
    if (!isId || !followsId) pattern += (start > 0 ? ':' : '') + (isId ? '?' : part);
    followsId = isId;
  }
  return pattern;
}

const ignoredPrefixes = new Set<string>();
/** So that a key is looked up once for each length, and not once for each prefix. */
const ignoredLengths = new Set<number>();

/**
 * Leaves out the spans of commands whose first key starts with `prefix`, such as `bull:emails:`.
 * Past a thousand prefixes, the one that was given longest ago is forgotten.
 */
export function ignoreKeysUnder(prefix: string): void {
  if (prefix === '' || prefix.length > MAX_KEY_LENGTH) return;
  ignoredPrefixes.delete(prefix);
  ignoredPrefixes.add(prefix);
  ignoredLengths.add(prefix.length);
  if (ignoredPrefixes.size <= MAX_IGNORED_PREFIXES) return;
  const [oldest] = ignoredPrefixes;
  ignoredPrefixes.delete(oldest);
}

/** Goes by the first key among the commands. */
export function hasIgnoredKey(commands: readonly Command[]): boolean {
  if (ignoredPrefixes.size === 0) return false;
  const command = commands.find((each) => firstKeyIndex(each) >= 0);
  if (!command) return false;
  const key = textOf(command.args[firstKeyIndex(command)]);
  for (const length of ignoredLengths) if (ignoredPrefixes.has(key.slice(0, length))) return true;
  return false;
}
