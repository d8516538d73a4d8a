import type * as otel from '@opentelemetry/api';

const MAX_MEMBERS = 32;
/** Level 2 of W3C Trace Context, whose keys include all of level 1's. */
const KEY = /^[a-z\d][a-z\d_*/@-]{0,255}$/;
const VALUE = /^[ -+\--<>-~]{0,255}[!-+\--<>-~]$/;
/** No list of 32 valid members is longer. */
const MAX_LENGTH = MAX_MEMBERS * 520;

/** W3C's `tracestate`: what other vendors keep in a trace, newest first. Immutable. */
export class TraceState implements otel.TraceState {
  private constructor(private readonly members: ReadonlyMap<string, string>) {}

  /** A member that is invalid, repeated or past the 32nd is left out. */
  static parse(header: string): TraceState {
    const members = new Map<string, string>();
    for (const member of header.slice(0, MAX_LENGTH).split(',')) {
      const equals = member.indexOf('=');
      const key = member.slice(0, Math.max(equals, 0)).trimStart();
      const value = member.slice(equals + 1).trimEnd();
      const fits = members.size < MAX_MEMBERS && !members.has(key);
      if (fits && KEY.test(key) && VALUE.test(value)) members.set(key, value);
    }
    return new TraceState(members);
  }

  get(key: string): string | undefined {
    return this.members.get(key);
  }

  set(key: string, value: string): TraceState {
    if (!KEY.test(key) || !VALUE.test(value)) return this;
    return TraceState.parse(`${key}=${value},${this.serialize()}`);
  }

  unset(key: string): TraceState {
    return new TraceState(new Map([...this.members].filter(([other]) => other !== key)));
  }

  serialize(): string {
    return Array.from(this.members, ([key, value]) => `${key}=${value}`).join(',');
  }
}
