import type { Attribute, Resource, Scope, Span, Value } from '../../proto/span';
import { valueText } from '../../proto/value-text';
import { addWarning, WARNING_KEY } from '../../proto/warnings';
import type { Limits } from '../limits';

/** Names and keys are shown in lists and kept in indexes, so they are cut sooner than values. */
const MAX_NAME_LENGTH = 4096;
/** About what a span, an event or a link, and an attribute take as objects, against their bytes. */
const [SPAN_WEIGHT, PART_WEIGHT, VALUE_WEIGHT] = [80, 30, 10];

/** Cuts the spans of one batch down to the limits, and says so on each that it cuts. */
export class OversizeCutter {
  /** What the spans count for against a bound in bytes, however few bytes they came in. */
  weight = 0;
  cutSpans = 0;
  readonly #maxNameLength: number;
  readonly #faultsByOwner = new Map<Resource | Scope, string[]>();
  #faults: string[] = [];

  constructor(private readonly limits: Limits) {
    this.#maxNameLength = Math.min(limits.maxValueLength, MAX_NAME_LENGTH);
  }

  cut(span: Span): void {
    this.#cutOnce(span.resource);
    this.#cutOnce(span.scope);
    span.name = this.#text(span.name, this.#maxNameLength);
    span.statusMessage = this.#text(span.statusMessage, this.limits.maxValueLength);
    span.traceState = this.#text(span.traceState, this.limits.maxValueLength);
    this.#attributes(span);
    span.droppedEventsCount = capped(
      span.droppedEventsCount + this.#shorten(span.events, 'events'),
    );
    span.droppedLinksCount = capped(span.droppedLinksCount + this.#shorten(span.links, 'links'));
    for (const event of span.events) {
      event.name = this.#text(event.name, this.limits.maxValueLength);
      this.#attributes(event);
    }
    for (const link of span.links) this.#attributes(link);
    this.weight += SPAN_WEIGHT + PART_WEIGHT * (span.events.length + span.links.length);
    if (this.#faults.length === 0) return;
    addWarning(span, `The collector cut this span: ${this.#faults.join('; ')}.`);
    this.#faults = [];
    this.cutSpans++;
  }

  /** Spans share these. Each span is told, since only a span can show a warning. */
  #cutOnce(owner: Resource | Scope): void {
    let faults = this.#faultsByOwner.get(owner);
    if (!faults) {
      const others = this.#faults;
      this.#faults = [];
      if ('serviceName' in owner)
        owner.serviceName = this.#text(owner.serviceName, this.#maxNameLength);
      else {
        owner.name = this.#text(owner.name, this.#maxNameLength);
        owner.version = this.#text(owner.version, this.#maxNameLength);
      }
      owner.schemaUrl = this.#text(owner.schemaUrl, this.#maxNameLength);
      this.#attributes(owner);
      [faults, this.#faults] = [this.#faults, others];
      this.#faultsByOwner.set(owner, faults);
      this.weight += PART_WEIGHT;
    }
    for (const fault of faults) this.#note(fault);
  }

  #attributes(owner: { attributes: Attribute[]; droppedAttributesCount: number }): void {
    const { attributes } = owner;
    if (attributes.length > this.limits.maxAttributes) {
      // Earlier warnings stay, so that a span which comes through again is not cut again.
      const past = attributes.splice(this.limits.maxAttributes);
      const warnings = past.filter(({ key }) => key === WARNING_KEY).slice(0, 8);
      attributes.push(...warnings);
      owner.droppedAttributesCount = capped(
        owner.droppedAttributesCount + past.length - warnings.length,
      );
      if (past.length > warnings.length)
        this.#note(`more than ${this.limits.maxAttributes} attributes`);
    }
    this.#entries(attributes, 0);
  }

  #entries(entries: Attribute[], depth: number): void {
    for (let index = 0; index < entries.length; index++) {
      const entry = entries[index];
      const key = this.#text(entry.key, MAX_NAME_LENGTH);
      const value = this.#value(entry.value, depth);
      if (key !== entry.key || !Object.is(value, entry.value)) entries[index] = { key, value };
    }
  }

  #value(value: Value, depth: number): Value {
    const { maxValueLength, maxNesting } = this.limits;
    this.weight += VALUE_WEIGHT;
    if (typeof value === 'string') return this.#text(value, maxValueLength);
    if (typeof value !== 'object' || value === null) return value;
    if (value instanceof Uint8Array) {
      if (value.length <= maxValueLength) return value;
      this.#note(`a value of more than ${maxValueLength} bytes`);
      return new Uint8Array(value.subarray(0, maxValueLength));
    }
    if (depth >= maxNesting) {
      this.#note(`values nested more than ${maxNesting} deep, now JSON`);
      return this.#text(valueText(value), maxValueLength);
    }
    if (!Array.isArray(value)) this.#entries(value.entries, depth + 1);
    else
      for (let index = 0; index < value.length; index++)
        value[index] = this.#value(value[index], depth + 1);
    return value;
  }

  #text(text: string, maxLength: number): string {
    if (text.length <= maxLength) return text;
    this.#note(`a text of more than ${maxLength} characters`);
    // Through bytes: a slice would keep the whole alive, and might end in half a character.
    return Buffer.from(`${text.slice(0, maxLength - 1)}…`).toString();
  }

  /** Returns how many it has removed. */
  #shorten(items: unknown[], name: string): number {
    const { maxAttributes } = this.limits;
    if (items.length <= maxAttributes) return 0;
    this.#note(`more than ${maxAttributes} ${name}`);
    return items.splice(maxAttributes).length;
  }

  #note(fault: string): void {
    if (!this.#faults.includes(fault)) this.#faults.push(fault);
  }
}

function capped(count: number): number {
  return Math.min(count, 0xffff_ffff);
}
