import { fitsPattern } from '../../proto/pattern';
import { type Span, startUs } from '../../proto/span';
import type { GroupField, Pattern } from '../condition';
import { hasFailed } from '../trace-facts';
import { errorGroupId, statementGroupId } from './group-id';
import { countsAsSpan, type Outline, outlineOf } from './outline';
import { callerOf, Role, type Roles, rolesOf } from './roles';

/** Evaluates, on one trace, the fields by which a group's figure leads to exactly its spans. */
export class TraceGroups {
  readonly #rows: readonly Span[];
  readonly #outlines: readonly Outline[];
  readonly #roles: Roles;

  /** @param rows all of the trace, as they are stored */
  constructor(rows: readonly Span[]) {
    this.#rows = rows.filter((row) => countsAsSpan(row, hasFailed(row)));
    this.#outlines = this.#rows.map(outlineOf);
    this.#roles = rolesOf(this.#outlines);
  }

  /** Those of `spans` whose field fits. A span that was sent twice is among them twice. */
  select(field: GroupField, pattern: Pattern, spans: readonly Span[]): Set<Span> {
    const keys = new Set<string>();
    for (const [at, row] of this.#rows.entries()) {
      const value = this.#valueOf(field, at);
      if (value !== undefined && fitsPattern(value, pattern)) keys.add(keyOf(row));
    }
    return new Set(keys.size === 0 ? [] : spans.filter((span) => keys.has(keyOf(span))));
  }

  #valueOf(field: GroupField, at: number): string | undefined {
    const role = this.#roles.roles[at];
    const { service, operation, signature, statement } = this.#outlines[at];
    switch (field) {
      case 'error':
        return role & Role.Origin ? errorGroupId(service, operation, signature) : undefined;
      case 'statement':
        return role & Role.Call ? statementGroupId(statement) : undefined;
      case 'repeated':
        return role & Role.Repeated ? 'true' : undefined;
      default:
        return this.#roles.isCopy[at]
          ? undefined
          : callerOf(this.#outlines, this.#roles, at)[field];
    }
  }
}

function keyOf(span: Span): string {
  return `${span.spanId} ${span.kind} ${startUs(span)} ${span.resource.serviceName}`;
}
