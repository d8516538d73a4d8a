import { OTHERS } from '../../analysis/graph/chart-types';
import type { Caller } from '../../query-language/groups/roles';
import { OTHER_CALLERS, OTHER_SUBJECTS, type Subject } from './cells';

/** For each service: the subjects of each kind, and the callers. */
export const MAX_SERVICE_NAMES = 1000;
/** For all services together. */
const MAX_NAMES = 50_000;
const MAX_BYTES = 16 * 1024 * 1024;
const ENTRY_BYTES = 200;

interface Entry<Name> {
  readonly name: Name;
  uses: number;
}

/**
 * Gives one object for each distinct name, and bounds their number. The first to come are kept, since
 * a rare error matters as much as a frequent one. `prune` makes room again.
 */
class NameTable<Name> {
  #byService = new Map<string, { count: number; byText: Map<string, Entry<Name>[]> }>();
  #count = 0;
  #bytes = 0;

  constructor(
    private readonly isSame: (a: Name, b: Name) => boolean,
    private readonly lengthOf: (name: Name) => number,
  ) {}

  /**
   * @param text the part of the name that differs most
   * @returns undefined if there is no room
   */
  intern(service: string, text: string, name: Name, limit = MAX_SERVICE_NAMES): Name | undefined {
    let names = this.#byService.get(service);
    const entries = names?.byText.get(text);
    if (entries) {
      for (const entry of entries) {
        if (!this.isSame(entry.name, name)) continue;
        entry.uses++;
        return entry.name;
      }
    }
    if ((names?.count ?? 0) >= limit || this.#count >= MAX_NAMES || this.#bytes > MAX_BYTES) {
      return undefined;
    }
    if (!names) {
      names = { count: 0, byText: new Map() };
      this.#byService.set(service, names);
    }
    const entry = { name, uses: 1 };
    if (!entries?.push(entry)) names.byText.set(text, [entry]);
    names.count++;
    this.#count++;
    this.#bytes += ENTRY_BYTES + 2 * this.lengthOf(name);
    return name;
  }

  /** Forgets the names that have been used less than twice since the last time. */
  prune(): void {
    const all = this.#byService;
    [this.#byService, this.#count, this.#bytes] = [new Map(), 0, 0];
    for (const [service, { byText }] of all) {
      for (const [text, entries] of byText) {
        for (const { name, uses } of entries) {
          if (uses > 2) this.intern(service, text, name, Number.POSITIVE_INFINITY);
        }
      }
    }
  }
}

const subjectTable = (): NameTable<Subject> =>
  new NameTable<Subject>(
    (a, b) => a.origin === b.origin && a.environment === b.environment && a.version === b.version,
    ({ text, origin }) => text.length + origin.length,
  );

/** Numbers and ids in names would make the groups grow without bound. Past the limits they are `OTHERS`. */
export class GroupNames {
  readonly #subjects = {
    traffic: subjectTable(),
    errors: subjectTable(),
    statements: subjectTable(),
  };
  readonly #callers = new NameTable<Caller>(
    (a, b) => a.root === b.root,
    ({ endpoint, root }) => endpoint.length + root.length,
  );

  subject(kind: 'traffic' | 'errors' | 'statements', subject: Subject): Subject {
    const { service, environment, text } = subject;
    const table = this.#subjects[kind];
    return (
      table.intern(service, text, subject) ??
      table.intern(
        service,
        OTHERS,
        { ...OTHER_SUBJECTS, service, environment },
        MAX_SERVICE_NAMES + 100,
      ) ??
      OTHER_SUBJECTS
    );
  }

  caller(service: string, caller: Caller): Caller {
    return this.#callers.intern(service, caller.endpoint, caller) ?? OTHER_CALLERS;
  }

  prune(): void {
    for (const table of [...Object.values(this.#subjects), this.#callers]) table.prune();
  }
}
