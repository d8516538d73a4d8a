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

  /**
   * Empty if any member is invalid or there are more than 32, since what is left of a damaged list
   * cannot be trusted. Of a key that repeats, the first is kept.
   */
  static parse(header: string): TraceState {
    if (header.length > MAX_LENGTH) return new TraceState(new Map());
    const listed = header.split(',').filter((member) => member.trim() !== '');
    if (listed.length > MAX_MEMBERS) return new TraceState(new Map());
    const members = new Map<string, string>();
    for (const member of listed) {
      const equals = member.indexOf('=');
      const key = member.slice(0, Math.max(equals, 0)).trimStart();
      const value = member.slice(equals + 1).trimEnd();
      if (!KEY.test(key) || !VALUE.test(value)) return new TraceState(new Map());
      if (!members.has(key)) members.set(key, value);
    }
    return new TraceState(members);
  }

  /** These members, and then those of `older` that have other keys, up to the 32nd. */
  followedBy(older: TraceState): TraceState {
    const others = [...older.members].filter(([key]) => !this.members.has(key));
    return new TraceState(new Map([...this.members, ...others].slice(0, MAX_MEMBERS)));
  }

  get(key: string): string | undefined {
    return this.members.get(key);
  }

  set(key: string, value: string): TraceState {
    if (!KEY.test(key) || !VALUE.test(value)) return this;
    return new TraceState(new Map([[key, value]])).followedBy(this);
  }

  unset(key: string): TraceState {
    return new TraceState(new Map([...this.members].filter(([other]) => other !== key)));
  }

  serialize(): string {
    return Array.from(this.members, ([key, value]) => `${key}=${value}`).join(',');
  }
}
