import { readFileSync, realpathSync } from 'node:fs';
import { createRequire } from 'node:module';
import { resolve } from 'node:path';
import { locate } from './module-report';

const MODULE_SYNTAX = /^\s*(import|export)\b|\bimport\(/m;
/** A launcher such as pm2 loads the app by `import(url)`. `import('./types')` is mostly a comment. */
const COMPUTED_IMPORT = /\bimport\(\s*[^\s'")]/;

interface Waiting {
  readonly packages: readonly string[];
  start(): void;
}

/**
 * Tells when the app may be about to import a package, as opposed to requiring it. A loader costs a
 * thread of about 12 MB and 30 ms, which an app that is all CommonJS should not pay for.
 */
export class ImportWatcher {
  #waiting: Waiting[] = [];
  #entryMayImport: boolean | undefined;
  /** Whether the entry script belongs to a package, and not to the app. */
  #isLauncher = false;

  constructor(private readonly script: string | undefined) {}

  /** Calls `start` at most once: now, or before the first CommonJS file that may import one. */
  beforeImportOf(packages: readonly string[], start: () => void): void {
    const entry = this.script === undefined ? undefined : entryPath(this.script);
    this.#isLauncher = locate(entry ?? '') !== undefined;
    this.#entryMayImport ??= mayImport(entry);
    if (this.#entryMayImport) start();
    else this.#waiting.push({ packages, start });
  }

  /** Looks at a CommonJS file that is about to run. */
  consider(source: string, path: string): void {
    if (this.#waiting.length === 0 || !source.includes('import(')) return;
    const mayImportAny = !locate(path) || (this.#isLauncher && COMPUTED_IMPORT.test(source));
    const names = (name: string): boolean =>
      source.includes(`import('${name}`) || source.includes(`import("${name}`);
    const due = this.#waiting.filter(({ packages }) => mayImportAny || packages.some(names));
    this.#waiting = this.#waiting.filter((each) => !due.includes(each));
    for (const { start } of due) start();
  }
}

function mayImport(entry: string | undefined): boolean {
  try {
    return entry === undefined || MODULE_SYNTAX.test(readFileSync(entry, 'utf8'));
  } catch {
    return true;
  }
}

/** `node .` and `node app` name the script as `require` would. */
export function entryPath(script: string): string {
  const path = resolve(script);
  try {
    return realpathSync(createRequire(path).resolve(path));
  } catch {
    return path;
  }
}
