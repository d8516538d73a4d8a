import { InvalidArgumentError } from 'commander';
import type { AccessRules } from '../../../service/access/access';
import { type Rate, SCOPES, type Token } from '../../../service/access/tokens';
import {
  checked,
  isTable,
  leaf,
  listOf,
  MASK,
  many,
  one,
  optional,
  recordOf,
  type ValuesOf,
} from '../setting';
import { headerText, oneOf, text } from '../values';

const MAX_TOKENS = 1000;
const SECONDS: Record<string, number> = { s: 1, m: 60, h: 3600 };
const GUARDED = { roles: ['collector', 'ingester', 'query'], reloads: true } as const;

const tokens = many(
  recordOf<Token>({
    name: leaf(tokenName),
    token: leaf(headerText),
    scopes: listOf(leaf(oneOf(SCOPES))),
    rateLimit: optional(leaf(rate)),
  }),
  'yaml',
  {
    ...GUARDED,
    takes: '<yaml>',
    meaning: `each with a name, a token, scopes (${SCOPES.join(', ')}) and maybe a rateLimit`,
    unset: 'none is needed',
    isSecret: true,
    mask: (raw) => (isTable(raw) ? { ...raw, token: MASK } : MASK),
  },
);

export const ACCESS_SETTINGS = {
  authTokens: checked(tokens, checkTokens),
  authRateLimit: one(rate, {
    ...GUARDED,
    takes: '<rate>',
    meaning: 'requests of each token that has no limit of its own, such as 100/s or 600/m',
    unset: 'no limit',
  }),
  auditFile: one(text, {
    ...GUARDED,
    takes: '<file>',
    meaning: 'where reads, refusals and admin actions are recorded',
    unset: 'the log, once there are tokens',
  }),
  allowedHost: many(leaf(hostPattern), 'commas', {
    takes: '<name>',
    meaning: 'a name by which a server without tokens is reached, such as traces.example.com',
    reloads: true,
  }),
};

type Options = ValuesOf<typeof ACCESS_SETTINGS>;

export function accessRulesOf(options: Options): AccessRules {
  const { authTokens, authRateLimit, allowedHost, auditFile } = options;
  return { tokens: authTokens, rateLimit: authRateLimit, allowedHosts: allowedHost, auditFile };
}

export function rate(value: string): Rate {
  const [, requests, unit] = /^([1-9]\d{0,8}) ?\/ ?([smh])$/.exec(value) ?? [];
  if (unit) return { requests: Number(requests), seconds: SECONDS[unit] };
  throw new InvalidArgumentError('It must be a rate such as 100/s, 600/m or 1000/h.');
}

function tokenName(value: string): string {
  if (/^[\p{L}\p{M}\p{N}_.@ -]{1,100}$/u.test(value)) return value;
  throw new InvalidArgumentError('It must be up to 100 letters, digits, spaces or any of _ . @ -');
}

/** Names may repeat, as they do while a token is being replaced. */
function checkTokens(all: Token[]): void {
  if (all.length > MAX_TOKENS) throw new InvalidArgumentError(`It may have ${MAX_TOKENS} tokens.`);
  for (const each of all) {
    const first = all.find(({ token }) => token === each.token);
    if (first !== each) {
      throw new InvalidArgumentError(`"${first?.name}" and "${each.name}" have the same token.`);
    }
    if (each.scopes.length === 0) throw new InvalidArgumentError(`"${each.name}" has no scopes.`);
  }
}

function hostPattern(value: string): string {
  if (/^(\*|(\*\.)?[\w-]+(\.[\w-]+)*)$/.test(value)) return value.toLowerCase();
  throw new InvalidArgumentError(
    'It must be like traces.example.com or *.example.com, with no port.',
  );
}
