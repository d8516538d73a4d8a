import { type Credentials, Member, type Target } from './member';

export const MAX_MEMBERS = 256;

interface Change {
  readonly joined: Member[];
  readonly left: Member[];
  /** How many targets were past the bound. */
  readonly leftOut: number;
}

/** The collectors of the moment, for spans and for sampling questions alike. */
export class Members {
  #byKey = new Map<string, Member>();
  /** Also those that have left, while they finish their requests. */
  readonly #connected = new Set<Member>();
  #isAborted = false;

  constructor(private readonly credentials: () => Credentials = () => ({})) {}

  static of(...urls: URL[]): Members {
    const members = new Members();
    members.update(urls.map((url) => ({ url, rank: 0 })));
    return members;
  }

  get all(): Member[] {
    return [...this.#byKey.values()];
  }

  /** A member that stays keeps its connections. */
  update(targets: readonly Target[]): Change {
    const before = this.#byKey;
    const distinct = new Map<string, Target>();
    for (const target of targets) {
      const key = `${target.address} ${target.url.href}`;
      if (target.rank < (distinct.get(key)?.rank ?? Infinity)) distinct.set(key, target);
    }
    this.#byKey = new Map();
    const joined: Member[] = [];
    for (const [key, target] of withinBound([...distinct], before)) {
      const member = before.get(key) ?? this.#connect(target);
      member.target = target;
      this.#byKey.set(key, member);
      if (!before.has(key)) joined.push(member);
    }
    const left = [...before].filter(([key]) => !this.#byKey.has(key)).map(([, member]) => member);
    for (const member of left) member.leave();
    return { joined, left, leftOut: distinct.size - this.#byKey.size };
  }

  /** Each member once, the best of the moment first. They may come and go between two tries. */
  *inOrder(compare: (a: Member, b: Member) => number): Generator<Member> {
    const tried = new Set<Member>();
    while (!this.#isAborted && tried.size < MAX_MEMBERS) {
      const others = this.all.filter((member) => !tried.has(member));
      if (others.length === 0) return;
      const best = others.reduce((a, b) => (compare(a, b) <= 0 ? a : b));
      tried.add(best);
      yield best;
    }
  }

  /** Why `inOrder` may have given none. */
  get emptyReason(): string {
    return this.#isAborted ? 'the process is stopping' : 'no collector has been found yet';
  }

  /** Ends the requests that are under way, and allows no more. */
  abort(): void {
    this.#isAborted = true;
    for (const member of this.#connected) member.abort();
  }

  #connect(target: Target): Member {
    const member = new Member(target, this.credentials, () => this.#connected.delete(member));
    this.#connected.add(member);
    return member;
  }
}

/** The best ranks, then those in use, then by chance, so that a fleet of agents covers them all. */
function withinBound(all: [string, Target][], inUse: Map<string, Member>): [string, Target][] {
  if (all.length <= MAX_MEMBERS) return all;
  return all
    .map((entry) => ({
      entry,
      order: entry[1].rank + (inUse.has(entry[0]) ? -1 : Math.random()) / 4,
    }))
    .sort((a, b) => a.order - b.order)
    .slice(0, MAX_MEMBERS)
    .map(({ entry }) => entry);
}
