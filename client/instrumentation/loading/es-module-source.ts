import { fileURLToPath } from 'node:url';
import type { ModuleTargets } from './module-report';

/** What Node's `load` hook gives. */
export interface LoadedSource {
  readonly format?: string | null;
  readonly source?: string | ArrayBuffer | NodeJS.TypedArray | null;
}

/** Adds the report to an ES module that is hooked. CommonJS is left to `commonjs.ts`. Never throws. */
export function withReport(
  targets: ModuleTargets,
  url: string,
  loaded: LoadedSource,
): LoadedSource {
  try {
    const { format, source } = loaded;
    if (format === 'commonjs' || !source || !url.startsWith('file:')) return loaded;
    const path = fileURLToPath(url);
    const location = targets.locate(path);
    // Node does not always know the format of a file that is required before it has parsed it.
    if (!location || !targets.has(location, 'esModules')) return loaded;
    const text = typeof source === 'string' ? source : new TextDecoder().decode(source);
    return { ...loaded, source: text + targets.reportFor(path) };
  } catch {
    return loaded;
  }
}
