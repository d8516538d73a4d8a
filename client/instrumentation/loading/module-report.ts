import { readFileSync } from 'node:fs';
import type { ModuleTarget } from '../library';

/*
 * A module is hooked by adding one statement to the end of its source, which reports its variables.
 * That needs no parser, moves no line, and is the same for CommonJS, ES modules and bundlers:
 *
 *     ;(globalThis[Symbol.for('spanline.modules.v1')] ??= []).push({ package: 'pg', … })
 */

/** A list, so that the modules of a bundle can report before the tracer has loaded. */
export const REPORTS = 'spanline.modules.v1';

export interface ModuleLocation {
  readonly package: string;
  /** The package's folder, with forward slashes. */
  readonly folder: string;
  /** Within the package. */
  readonly file: string;
}

export interface ModuleReport {
  readonly package: string;
  readonly version: string;
  readonly file: string;
  readonly module: object;
}

const NODE_MODULES = '/node_modules/';

/** Undefined for a file that belongs to no installed package. */
export function locate(nativePath: string): ModuleLocation | undefined {
  const path = nativePath.replaceAll('\\', '/');
  const at = path.lastIndexOf(NODE_MODULES);
  if (at < 0) return undefined;
  const start = at + NODE_MODULES.length;
  const end = path.indexOf('/', path[start] === '@' ? path.indexOf('/', start) + 1 : start);
  if (end <= start) return undefined;
  return { package: path.slice(start, end), folder: path.slice(0, end), file: path.slice(end + 1) };
}

/** Whether `version` is from the first and below the second. A prerelease counts as its release. */
export function isInRange(version: string, [from, below]: ModuleTarget['versions']): boolean {
  return compareVersions(version, from) >= 0 && compareVersions(version, below) < 0;
}

/** NaN if either is no version. */
export function compareVersions(one: string, other: string): number {
  const [left, right] = [one, other].map((version) =>
    version.split('.', 3).map((part) => Number.parseInt(part, 10)),
  );
  for (let at = 0; at < 3; at++) {
    const difference = (left[at] ?? 0) - (right[at] ?? 0);
    if (difference !== 0) return difference;
  }
  return 0;
}

export function hasFile(target: ModuleTarget, file: string): boolean {
  return [target.commonJs, target.esModules, target.bundled].some((files) => files?.includes(file));
}

/** Knows which files to hook, and what to add to them. */
export class ModuleTargets {
  readonly #byPackage = new Map<string, ModuleTarget[]>();
  /** By folder. It has an entry for each installed copy of a package that is hooked. */
  readonly #versions = new Map<string, string>();

  constructor(readonly all: readonly ModuleTarget[]) {
    for (const target of all) {
      this.#byPackage.set(target.package, [...this.of(target.package), target]);
    }
  }

  of(name: string): readonly ModuleTarget[] {
    return this.#byPackage.get(name) ?? [];
  }

  /** Undefined unless the file belongs to a package that is hooked. */
  locate(path: string): ModuleLocation | undefined {
    const location = locate(path);
    return location && this.#byPackage.has(location.package) ? location : undefined;
  }

  /** Whether a hook names the file, in this kind of build. */
  has({ package: name, file }: ModuleLocation, build: 'commonJs' | 'esModules'): boolean {
    return this.of(name).some((target) => target[build]?.includes(file));
  }

  versionOf({ folder }: ModuleLocation): string {
    let version = this.#versions.get(folder);
    if (version === undefined) {
      version = readVersion(folder);
      this.#versions.set(folder, version);
    }
    return version;
  }

  /**
   * The text to add to the file's source, or undefined if it is not hooked. For a version that is
   * not supported, it reports none of the module's variables.
   */
  reportFor(path: string): string | undefined {
    const location = this.locate(path);
    if (!location) return undefined;
    const { file } = location;
    const targets = this.of(location.package).filter((target) => hasFile(target, file));
    if (targets.length === 0) return undefined;
    const version = this.versionOf(location);
    const supported = targets.filter((target) => isInRange(version, target.versions));
    const names = new Set(supported.flatMap((target) => target.bindings ?? []));
    const source = supported.some(({ isMinified }) => isMinified) ? readSource(path) : '';
    const members = [...names].map((binding) => accessorsOf(binding, source));
    if (supported.some((target) => target.commonJs?.includes(file))) members.push(EXPORTS);
    const facts = JSON.stringify({ package: location.package, version, file }).slice(1, -1);
    return `\n;(globalThis[globalThis.Symbol.for('${REPORTS}')] ??= []).push({ ${facts}, module: { ${members.join(', ')} } });\n`;
  }
}

const EXPORTS =
  'get exports() { return module.exports; }, set exports(value) { module.exports = value; }';

/** Bundlers refuse code that assigns a constant, so only names that ask for it get a setter. */
function accessorsOf(binding: string, minifiedSource: string): string {
  const name = binding.replace(/=$/, '');
  // As esbuild exports a variable: `ab as name`, or in CommonJS `name:()=>ab`.
  const exported = new RegExp(`[{,](?:([\\w$]+) as ${name}|${name}:\\(\\)=>([\\w$]+))[,}]`);
  const match = minifiedSource === '' ? null : exported.exec(minifiedSource);
  const local = match?.[1] ?? match?.[2] ?? name;
  const getter = `get ${name}() { return typeof ${local} === 'undefined' ? undefined : ${local}; }`;
  return name === binding
    ? getter
    : `${getter}, set ${name}(spanlineValue) { ${local} = spanlineValue; }`;
}

function readSource(path: string): string {
  try {
    return readFileSync(path, 'utf8');
  } catch {
    return '';
  }
}

export function readVersion(folder: string): string {
  try {
    const { version } = JSON.parse(readFileSync(`${folder}/package.json`, 'utf8').trim());
    return typeof version === 'string' ? version : 'unknown';
  } catch {
    return 'unknown';
  }
}
