import { MINUTE_US } from '../../analysis/graph/chart-types';
import type { Deployment } from '../../proto/deployment';
import type { Outline } from '../../query-language/groups/outline';
import {
  type Caller,
  callerOf,
  Role,
  type Roles,
  rolesOf,
} from '../../query-language/groups/roles';
import { bucketOf } from '../charts/histogram';
import { type GroupCell, type GroupList, GroupPart, NO_CALLER, type Subject, Tally } from './cells';
import { GroupNames } from './group-names';
import { getOrMake } from './group-source';

export interface CountedOutline extends Outline, Deployment {
  /** Of a span that has a statement. */
  readonly system: string;
  /** Of a span that has failed and is stored, and otherwise empty. */
  readonly traceId: string;
}

/** The names are pruned after this long, or so many counts if that is sooner. */
const PRUNE_AFTER_MS = 3_600_000;
const PRUNE_AFTER_COUNTS = 1_000_000;
const CELL_BYTES = 400;

/**
 * Counts failures and statements, a trace at a time. A trace arrives in parts, and a later part may
 * show more. So what was counted of it is worked out again, and whatever differs is taken back:
 *
 *     a failed client span of A comes                 +1 for a failure that began in A
 *     its child comes, a failed server span of B      -1 for that, +1 for one that began in B
 *
 * The counts never wait for a span that may not come, and end up the same in any order.
 */
export class GroupCounter {
  /** The approximate size in memory of what has not been cleared. Its owner bounds that by saving it. */
  bytes = 0;
  readonly #names = new GroupNames();
  /** By minute, part and subject. `lists` sums the part `Statements` from its callers. */
  readonly #minutes = new Map<number, Map<Subject, GroupCell[]>[]>();
  #prunedAtMs = performance.now();
  #countsSincePruned = 0;

  addTraffic(minute: number, service: string, environment: string, spanCount: number): void {
    const subject = { service, environment, version: '', origin: '', text: '' };
    const known = this.#names.subject('traffic', subject);
    this.#tally(minute, GroupPart.Traffic, known, NO_CALLER).calls += spanCount;
  }

  /** @param countedCount so many of the first spans were in the trace when it was last added */
  addTrace(spans: readonly CountedOutline[], countedCount = 0): void {
    const now = rolesOf(spans);
    const counted = countedCount > 0 ? spans.slice(0, countedCount) : undefined;
    const before = counted?.some(isOfAGroup) ? rolesOf(counted) : undefined;
    for (let at = 0; at < spans.length; at++) {
      const wasCounted = before !== undefined && at < countedCount && before.roles[at] !== 0;
      if (wasCounted && isSameRole(before, now, at)) continue;
      if (wasCounted) this.#addSpan(spans, before, at, -1);
      if (now.roles[at] !== 0) this.#addSpan(spans, now, at, 1);
    }
  }

  *lists(): Generator<GroupList> {
    for (const [minute, parts] of this.#minutes) {
      for (const [part, subjects] of parts.entries()) {
        if (!subjects) continue;
        const bySubject = [...subjects.values()];
        if (part === GroupPart.StatementCallers) {
          yield { part: GroupPart.Statements, minute, cells: bySubject.map(sumOfCallers) };
        }
        yield { part, minute, cells: bySubject.flat() };
      }
    }
  }

  clear(): void {
    this.#minutes.clear();
    this.bytes = 0;
    const isDue =
      performance.now() - this.#prunedAtMs > PRUNE_AFTER_MS ||
      this.#countsSincePruned > PRUNE_AFTER_COUNTS;
    if (!isDue) return;
    this.#names.prune();
    [this.#prunedAtMs, this.#countsSincePruned] = [performance.now(), 0];
  }

  #addSpan(spans: readonly CountedOutline[], roles: Roles, at: number, sign: 1 | -1): void {
    const span = spans[at];
    const role = roles.roles[at];
    this.#countsSincePruned++;
    if (role & Role.Origin) this.#addFailure(span, role, callerOf(spans, roles, at), sign);
    if (role & Role.Call) {
      const endpoint = spans[roles.endpoints[at]]?.operation ?? '';
      this.#addCall(
        span,
        role,
        endpoint,
        role & Role.Repeated ? (roles.savableUs.get(at) ?? 0) : 0,
        sign,
      );
    }
  }

  #addFailure(span: CountedOutline, role: Role, caller: Caller, sign: 1 | -1): void {
    const { service, environment, version, operation: origin, signature: text, startUs } = span;
    const minute = Math.floor(startUs / MINUTE_US);
    const subject = this.#names.subject('errors', { service, environment, version, origin, text });
    const known = this.#names.caller(service, caller);
    this.#tally(minute, GroupPart.ErrorCallers, subject, known).calls += sign;
    const tally = this.#tally(minute, GroupPart.Errors, subject, NO_CALLER);
    tally.calls += sign;
    if (role & Role.FirstOrigin) tally.requests += sign;
    if (sign < 0) {
      if ((tally.example ?? span.traceId) === span.traceId) tally.example = '';
      return;
    }
    if (span.traceId !== '' && (!tally.example || startUs >= tally.lastUs)) {
      tally.example = span.traceId;
    }
    tally.firstUs = Math.min(tally.firstUs, startUs);
    tally.lastUs = Math.max(tally.lastUs, startUs);
  }

  #addCall(
    span: CountedOutline,
    role: Role,
    endpoint: string,
    savableUs: number,
    sign: 1 | -1,
  ): void {
    const { service, environment, system: origin, statement: text } = span;
    const minute = Math.floor(span.startUs / MINUTE_US);
    const durationUs = Math.max(0, span.durationUs);
    const subject = this.#names.subject('statements', {
      service,
      environment,
      version: '',
      origin,
      text,
    });
    const cells = this.#cellsOf(minute, GroupPart.StatementCallers, subject);
    const tally =
      cells.find(({ caller }) => caller.endpoint === endpoint)?.tally ??
      this.#tally(
        minute,
        GroupPart.StatementCallers,
        subject,
        this.#names.caller(service, { endpoint, root: '' }),
      );
    tally.calls += sign;
    tally.totalUs += sign * durationUs;
    if (span.failed) tally.errors += sign;
    if (role & Role.FirstCall) tally.requests += sign;
    if (role & Role.FirstRepeated) tally.repeatedRequests += sign;
    if (role & Role.Repeated) tally.repeatedCalls += sign;
    tally.savableUs += sign * savableUs;
    const bucket = bucketOf(durationUs * 1000);
    tally.durations ??= [[]];
    (tally.durations[0] as number[]).push(sign > 0 ? bucket : ~bucket);
    this.bytes += 8;
  }

  #tally(minute: number, part: GroupPart, subject: Subject, caller: Caller): Tally {
    // Most subjects have one or two callers in a minute, so a list is quicker than a map.
    const cells = this.#cellsOf(minute, part, subject);
    for (const cell of cells) if (cell.caller === caller) return cell.tally;
    const tally = new Tally();
    cells.push({ minute, subject, caller, tally });
    this.bytes += CELL_BYTES;
    return tally;
  }

  #cellsOf(minute: number, part: GroupPart, subject: Subject): GroupCell[] {
    const parts = getOrMake(this.#minutes, minute, newList);
    parts[part] ??= new Map();
    return getOrMake(parts[part], subject, newList);
  }
}

function newList(): never[] {
  return [];
}

function sumOfCallers(cells: readonly GroupCell[]): GroupCell {
  const tally = new Tally();
  for (const cell of cells) tally.add(cell.tally);
  return { minute: cells[0].minute, subject: cells[0].subject, caller: NO_CALLER, tally };
}

/** A trace with no such span has nothing to count. */
function isOfAGroup({ failed, statement }: Outline): boolean {
  return failed || statement !== '';
}

function isSameRole(before: Roles, now: Roles, at: number): boolean {
  const role = now.roles[at];
  return (
    before.roles[at] === role &&
    before.endpoints[at] === now.endpoints[at] &&
    (!(role & Role.Origin) || before.roots[at] === now.roots[at]) &&
    (!(role & Role.Repeated) || before.savableUs.get(at) === now.savableUs.get(at))
  );
}
