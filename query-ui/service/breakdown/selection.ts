import type { SpanKind } from '../../../proto/span';
import type { Condition } from '../../../query-language/condition';
import { parseQuery, QuerySyntaxError } from '../../../query-language/parse';
import { fieldTermOf } from '../../../query-language/print';
import { KIND_NAMES } from '../../../query-language/tokens';

/** What the rollups can narrow by. Each is all by default. */
export interface Names {
  readonly services?: readonly string[];
  readonly operation?: string;
  readonly kinds?: readonly SpanKind[];
}

/** The spans that a request asks about, whether it says so in its query or in fields of their own. */
export class Selection {
  readonly where: Condition;
  /** Undefined unless the names say all. */
  readonly names: Names | undefined;
  /** Texts that may stand side by side in a query. */
  readonly #terms: { field?: string; text: string }[];

  constructor({ query = '', services, operation, kinds }: Names & { readonly query?: string }) {
    const parsed = parseQuery(query);
    const oneOf = (field: 'service' | 'operation' | 'kind', values: readonly string[] = []) => {
      const terms = values.map((value) => fieldTermOf(field, value));
      return { field, text: terms.length > 1 ? `(${terms.join(' OR ')})` : terms.join() };
    };
    this.#terms = [
      { text: parsed.type === 'any' ? `(${query.trim()})` : query.trim() },
      oneOf('service', services),
      oneOf('operation', operation === undefined ? [] : [operation]),
      oneOf(
        'kind',
        kinds?.map((kind) => KIND_NAMES[kind]),
      ),
    ];
    const of = [parsed];
    if (services) of.push({ type: 'any', of: services.map((name) => ({ type: 'service', name })) });
    if (operation !== undefined) of.push({ type: 'operation', name: operation });
    if (kinds) of.push({ type: 'any', of: kinds.map((kind) => ({ type: 'kind', kind })) });
    this.where = of.length === 1 ? parsed : { type: 'all', of };
    this.names = namesOf(this.where);
  }

  /** Undefined unless it is limited to some by name. */
  get services(): readonly string[] | undefined {
    return servicesOf(this.where);
  }

  /** Null if it would be more than a query may hold. */
  queryWith(terms: readonly string[]): string | null {
    // A group of one service makes a list of services needless.
    const own = this.#terms.filter(
      ({ field }) => !field || !terms.some((term) => term.startsWith(`${field}=`)),
    );
    const query = [...new Set([...own.map(({ text }) => text), ...terms])]
      .filter(Boolean)
      .join(' ');
    try {
      parseQuery(`${query} error=true`); // which callers append
      return query;
    } catch (error) {
      if (error instanceof QuerySyntaxError) return null;
      throw error;
    }
  }
}

function servicesOf(where: Condition): readonly string[] | undefined {
  return where.type === 'all' ? where.of.map(servicesOf).find(Boolean) : namesOf(where)?.services;
}

function namesOf(where: Condition): Names | undefined {
  switch (where.type) {
    case 'service':
      return { services: [where.name] };
    case 'operation':
      return { operation: where.name };
    case 'kind':
      return { kinds: [where.kind] };
    case 'any': {
      const { of } = where;
      if (of.every((part) => part.type === 'kind')) return { kinds: of.map(({ kind }) => kind) };
      const services = of.flatMap((part) => (part.type === 'service' ? [part.name] : []));
      return services.length === of.length ? { services } : undefined;
    }
    case 'all':
      return where.of.map(namesOf).reduce(both, {});
    default:
      return undefined;
  }
}

function both(a: Names | undefined, b: Names | undefined): Names | undefined {
  if (!a || !b || (a.operation ?? b.operation) !== (b.operation ?? a.operation)) return undefined;
  const common = <Item>(left?: readonly Item[], right?: readonly Item[]) =>
    left && right ? left.filter((item) => right.includes(item)) : (left ?? right);
  return {
    services: common(a.services, b.services),
    operation: a.operation ?? b.operation,
    kinds: common(a.kinds, b.kinds),
  };
}
