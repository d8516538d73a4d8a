import type { Log } from '../log';
import { Audit } from './audit';
import {
  type Caller,
  hasScope,
  type Rate,
  RateLimits,
  type Scope,
  type Token,
  Tokens,
  tokenIn,
} from './tokens';

export interface AccessRules {
  /** With none, anybody who can connect may do anything. */
  readonly tokens: readonly Token[];
  /** For each token that has none of its own. */
  readonly rateLimit?: Rate;
  readonly allowedHosts: readonly string[];
  readonly auditFile?: string;
}

export interface Credentials {
  readonly authorization?: string;
  readonly session?: string;
}

export interface Attempt {
  readonly scope: Scope;
  readonly peer: string | undefined;
  readonly action: string;
  readonly detail?: string;
  /** It shows no spans, as a script of the web app does not: it is neither audited nor limited. */
  readonly isRoutine?: boolean;
}

const STATUS_BY_CAUSE = {
  no_token: 401,
  unknown_token: 401,
  scope: 403,
  host: 403,
  origin: 403,
  certificate: 403,
  rate_limit: 429,
} as const;

export type DenialCause = keyof typeof STATUS_BY_CAUSE;

export class Denial extends Error {
  readonly status: number;

  constructor(
    override readonly cause: DenialCause,
    message: string,
    readonly retryAfterSeconds?: number,
  ) {
    super(message);
    this.status = STATUS_BY_CAUSE[cause];
  }
}

const ANYBODY: Caller = { name: 'anonymous', scopes: ['admin'] };

/** Who may do what, whatever the protocol. It audits what it lets through and what it does not. */
export class Access {
  readonly audit: Audit;
  /** Each is called when the rules have changed. */
  readonly watchers = new Set<() => void>();
  readonly #limits = new RateLimits();
  #rules: AccessRules = { tokens: [], allowedHosts: [] };
  #tokens = new Tokens([]);

  constructor(
    log: Log,
    private readonly onDenial: (scope: Scope, cause: DenialCause) => void,
  ) {
    this.audit = new Audit(log);
  }

  get rules(): AccessRules {
    return this.#rules;
  }

  set rules(rules: AccessRules) {
    this.#rules = rules;
    this.#tokens = new Tokens(rules.tokens);
    this.audit.rules = { file: rules.auditFile, secrets: rules.tokens.map(({ token }) => token) };
    for (const watcher of this.watchers) watcher();
  }

  get tokens(): Tokens {
    return this.#tokens;
  }

  get isOpen(): boolean {
    return this.#rules.tokens.length === 0;
  }

  /** A proxy may add an `Authorization` of its own, so a wrong one does not spoil a session. */
  identify({ authorization = '', session = '' }: Credentials): Caller | undefined {
    if (this.isOpen) return ANYBODY;
    const secret = tokenIn(authorization);
    const token = secret === undefined ? undefined : this.#tokens.bySecret(secret);
    return token ?? this.#tokens.bySession(session, Date.now());
  }

  /** Rejects with a `Denial`. */
  async admit(credentials: Credentials, attempt: Attempt): Promise<Caller> {
    const caller = this.identify(credentials);
    if (caller) return this.permit(caller, attempt);
    const how = 'Send one as a bearer token, or as the password of basic authentication.';
    const denial = credentials.authorization
      ? new Denial('unknown_token', `This token is not known here. ${how}`)
      : new Denial('no_token', `This needs a token with the scope "${attempt.scope}". ${how}`);
    throw this.deny(attempt, denial);
  }

  /** As `admit`, for a caller who is known already. */
  async permit(caller: Caller, attempt: Attempt): Promise<Caller> {
    const { scope, peer, action, detail, isRoutine } = attempt;
    if (!hasScope(caller, scope)) {
      const reason = `The token "${caller.name}" lacks the scope "${scope}".`;
      throw this.deny(attempt, new Denial('scope', reason), caller);
    }
    if (isRoutine) return caller;
    const rate = caller.rateLimit ?? this.#rules.rateLimit;
    const key = `${scope === 'ingest' ? 'spans' : 'questions'} of ${caller.name}`;
    const waitSeconds = rate && (await this.#limits.take(key, rate));
    if (waitSeconds) {
      const reason = `"${caller.name}" is over its rate limit. Try again in ${waitSeconds} s.`;
      throw this.deny(attempt, new Denial('rate_limit', reason, waitSeconds), caller);
    }
    if (scope !== 'ingest') {
      this.audit.write({ event: scope, caller: caller.name, peer, action, detail });
    }
    return caller;
  }

  /** Counts and audits a refusal. Its detail is left out: it may hold a token that is not ours. */
  deny({ scope, peer, action }: Attempt, denial: Denial, caller?: Caller): Denial {
    this.onDenial(scope, denial.cause);
    this.audit.write({ event: 'refused', caller: caller?.name, peer, action, cause: denial.cause });
    return denial;
  }
}
