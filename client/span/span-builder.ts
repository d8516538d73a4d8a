import * as opentracing from 'opentracing';
import type { Diagnostics } from '../diagnostics/logger';
import type { SpanOptions } from '../tracer-options';
import { contextOf } from './parent';
import type { Span } from './span';
import { toText } from './tag-value';

/** `tracer.startSpan` in the style of OpenTracing for Java. */
export class SpanBuilder {
  readonly #options: SpanOptions = {};
  readonly #references: opentracing.Reference[] = [];
  readonly #tags: Record<string, unknown> = Object.create(null);

  /** @internal */
  constructor(
    private readonly startSpan: (options: SpanOptions) => Span,
    private readonly diagnostics: Diagnostics,
  ) {}

  /** The first parent that is given is the parent; any other becomes a reference. */
  asChildOf(parent: SpanOptions['childOf']): this {
    if (this.#options.childOf) return this.addReference(opentracing.REFERENCE_CHILD_OF, parent);
    this.#options.childOf = parent;
    return this;
  }

  /** @param type `child_of` or `follows_from` */
  addReference(type: string, referenced: SpanOptions['childOf']): this {
    try {
      const context = contextOf(referenced);
      if (context) this.#references.push(new opentracing.Reference(type, context));
    } catch (error) {
      this.diagnostics.error('Could not read the options of a span', error);
    }
    return this;
  }

  ignoreActiveSpan(): this {
    this.#options.ignoreActiveSpan = true;
    return this;
  }

  withTag(key: string, value: unknown): this {
    this.#tags[toText(key)] = value;
    return this;
  }

  /** In microseconds since the epoch, as in Java. */
  withStartTimestamp(microseconds: number): this {
    if (typeof microseconds === 'number') this.#options.startTime = microseconds / 1000;
    return this;
  }

  start(): Span {
    const options = { ...this.#options, references: this.#references, tags: this.#tags };
    return this.startSpan(options);
  }
}
