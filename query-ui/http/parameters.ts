import type { Request } from 'express';
import { SPAN_KIND_NAMES, type SpanKind } from '../../proto/span';
import { badRequest, quoted } from '../service/errors';
import type { TimeRange } from '../service/request-context';

const KIND_NAMES = ['unspecified', ...SPAN_KIND_NAMES.slice(1)];

export function parametersOf({ url }: Request): UrlParameters {
  const start = url.indexOf('?');
  return new UrlParameters(start < 0 ? '' : url.slice(start));
}

/** Typed access to a query string. An empty parameter counts as absent, and a bad one throws. */
export class UrlParameters extends URLSearchParams {
  /** For each name that has been read, whether all of its values were. */
  readonly #read = new Map<string, boolean>();

  override get(name: string): string | null {
    this.#read.set(name, this.#read.get(name) ?? false);
    return super.get(name);
  }

  override getAll(name: string): string[] {
    this.#read.set(name, true);
    return super.getAll(name);
  }

  /**
   * For an answer: the parameters with a value that has not been read, if there are any. Of one that is
   * repeated, `text` reads only the first.
   * @param readLater those that are still to be read
   */
  ignored(...readLater: string[]): { ignoredParameters?: string[] } {
    const names = new Set<string>();
    for (const [name, value] of this) {
      const readsAll = this.#read.get(name);
      const isRead = readsAll || (readsAll === false && value === super.get(name));
      if (value !== '' && !isRead && !readLater.includes(name)) names.add(name);
    }
    return names.size > 0 ? { ignoredParameters: [...names] } : {};
  }

  text(name: string): string | undefined {
    return this.get(name) || undefined;
  }

  required(name: string): string {
    const text = this.text(name);
    if (!text) throw badRequest(`parameter '${name}' is required`);
    return text;
  }

  list(name: string): string[] | undefined {
    const values = this.getAll(name).filter(Boolean);
    return values.length > 0 ? values : undefined;
  }

  oneOf<Choice extends string>(name: string, ...choices: Choice[]): Choice | undefined {
    const text = this.text(name);
    if (!text || choices.includes(text as Choice)) return text as Choice | undefined;
    throw badRequest(`${name} must be ${choices.join(' or ')}, not ${quoted(text)}`);
  }

  /** Accepts what Go's `ParseBool` does, as Jaeger's clients expect. */
  flag(name: string): boolean {
    const text = this.text(name) ?? 'false';
    if (/^(1|t|true|0|f|false)$/i.test(text)) return /^[1t]/i.test(text);
    throw badRequest(`${name} must be true or false, not ${quoted(text)}`);
  }

  integer(name: string): number | undefined {
    const text = this.text(name);
    if (!text) return undefined;
    if (/^-?\d{1,19}$/.test(text)) return Number(text);
    throw badRequest(`${name} must be a whole number, not ${quoted(text)}`);
  }

  positive(name: string): number | undefined {
    const number = this.integer(name);
    if (number === undefined || number > 0) return number;
    throw badRequest(`${name} must be more than 0, not ${number}`);
  }

  kinds(name: string): SpanKind[] | undefined {
    return this.list(name)?.map((text) => {
      const kind = KIND_NAMES.indexOf(text);
      if (kind >= 0) return kind as SpanKind;
      throw badRequest(`${name} must be one of ${KIND_NAMES.join(', ')}, not ${quoted(text)}`);
    });
  }

  timeRange(): TimeRange {
    return { startUs: this.integer('start'), endUs: this.integer('end') };
  }
}
