import { isDeepStrictEqual } from 'node:util';
import { type Entries, optionsOf } from './entries';
import { NAMES, type Name, type ServerOptions } from './schema';

type Hook = (options: ServerOptions) => unknown;

/** The settings in force on one thread. */
export class LiveSettings {
  #entries: Entries;
  #options: ServerOptions;
  readonly #validators: [readonly Name[], Hook][] = [];
  readonly #listeners: [readonly Name[], Hook][] = [];

  constructor(entries: Entries) {
    this.#entries = entries;
    this.#options = optionsOf(entries);
  }

  get current(): ServerOptions {
    return this.#options;
  }

  /** For another thread to make its own of. */
  get entries(): Entries {
    return this.#entries;
  }

  /** Asked before one of these settings changes. If it throws or rejects, no setting changes. */
  validate(names: readonly Name[], validator: Hook): void {
    this.#validators.push([names, validator]);
  }

  /** Called, and awaited, once one of these settings has changed. It should not fail: see `validate`. */
  onChange(names: readonly Name[], listener: Hook): void {
    this.#listeners.push([names, listener]);
  }

  /** One call at a time. Gives the names of the settings that changed. */
  async change(entries: Entries): Promise<Name[]> {
    const changed = differences(this.#entries, entries);
    const options = optionsOf(entries);
    const concerned = (hooks: [readonly Name[], Hook][]): Hook[] =>
      hooks.flatMap(([names, hook]) => (names.some((name) => changed.includes(name)) ? hook : []));
    for (const validator of concerned(this.#validators)) await validator(options);
    this.#entries = entries;
    this.#options = options;
    // A file may go just after it was validated. The tokens, and other threads, must still follow.
    const failures: unknown[] = [];
    for (const listener of concerned(this.#listeners)) {
      try {
        await listener(options);
      } catch (error) {
        failures.push(error);
      }
    }
    if (failures.length > 0) throw failures[0];
    return changed;
  }
}

export function differences(before: Entries, after: Entries): Name[] {
  return NAMES.filter((name) => !isDeepStrictEqual(before[name]?.raw, after[name]?.raw));
}
