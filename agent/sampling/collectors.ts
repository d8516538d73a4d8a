import { parseJson } from '../../proto/json/parse-json';
import { explainError, explainStatus } from '../../service/discovery/advice';
import type { Member } from '../../service/discovery/member';
import type { Members } from '../../service/discovery/members';
import type { Answer } from './answer-cache';

const TIMEOUT_MS = 5000;
/** How a back end that takes only spans answers a GET of another path. */
const NO_SUCH_ROUTE = new Set([404, 405, 501]);
/** For so long, one that has failed is asked after all the others. */
const REST_MS = 30_000;

export class NoSuchRoute extends Error {}

/** Puts a question to one collector after another: by rank, and first the one that answered last. */
export class Collectors {
  readonly #failedAtMs = new WeakMap<Member, number>();
  #answeredLast: Member | undefined;

  constructor(private readonly members: Members) {}

  /** Rejects with `NoSuchRoute` only if that is what every collector says. */
  async ask<Value>(
    route: string,
    service: string,
    read: (json: unknown) => Value,
  ): Promise<Answer<Value>> {
    let fault: Error | undefined;
    for (const member of this.members.inOrder((a, b) => this.#compare(a, b))) {
      try {
        const question = { query: { service }, timeoutMs: TIMEOUT_MS };
        const { status, body } = await member.request(`/api/${route}`, question);
        if (NO_SUCH_ROUTE.has(status)) {
          fault ??= new NoSuchRoute(
            `it has no /api/${route}. Give the agent its own --sampling-file`,
          );
          continue;
        }
        if (status !== 200) throw new Error(`it answered ${explainStatus(status)}`);
        const value = read(parseJson(body));
        this.#answeredLast = member;
        this.#failedAtMs.delete(member);
        return { value, sizeBytes: body.length };
      } catch (error) {
        this.#failedAtMs.set(member, performance.now());
        fault = new Error(`${member.name}: ${explainError(error)}`);
      }
    }
    throw fault ?? new Error(this.members.absence);
  }

  #compare(a: Member, b: Member): number {
    const rests = (member: Member): number =>
      Number(performance.now() - (this.#failedAtMs.get(member) ?? -Infinity) < REST_MS);
    return (
      rests(a) - rests(b) ||
      a.target.rank - b.target.rank ||
      Number(b === this.#answeredLast) - Number(a === this.#answeredLast)
    );
  }
}
