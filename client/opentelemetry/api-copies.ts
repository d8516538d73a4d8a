import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join, resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import type * as otel from '@opentelemetry/api';
import { locate, readVersion } from '../instrumentation/loading/module-report';
import { installedApi } from './registration';

const API = '@opentelemetry/api';

/** The app's copy, which is likely to be loaded already, or else the one beside this package. */
export function loadApi(script: string | undefined): typeof otel | undefined {
  try {
    return requireFrom(script)(API);
  } catch {
    return installedApi();
  }
}

export function requireFrom(script: string | undefined): NodeJS.Require {
  return createRequire(script === undefined ? join(process.cwd(), 'app.js') : resolve(script));
}

/**
 * The version of the copy of the API that is registering something right now. It registers only in
 * a registry of exactly that version, and does not say which it is.
 */
export function callerVersion(script: string | undefined): string | undefined {
  try {
    const path = callerPath();
    const location = locate(path);
    if (location?.package === API) return readVersion(location.folder);
    const bundled = versionInBundle(readFileSync(path, 'utf8'));
    return bundled ?? readVersion(locate(requireFrom(script).resolve(API))?.folder ?? '');
  } catch {
    return undefined;
  }
}

/** The file of the function that is reading the registry. */
function callerPath(): string {
  const { prepareStackTrace, stackTraceLimit } = Error;
  try {
    Error.stackTraceLimit = 2;
    Error.prepareStackTrace = (_, sites) => sites;
    const holder: { stack?: NodeJS.CallSite[] } = {};
    Error.captureStackTrace(holder, callerVersion);
    // The first is the registry's own trap.
    const name = holder.stack?.[1].getFileName() ?? '';
    return name.startsWith('file:') ? fileURLToPath(name) : name;
  } finally {
    Object.assign(Error, { prepareStackTrace, stackTraceLimit });
  }
}

/** The API's version is a constant, and the one nearest to the name of its registry. */
export function versionInBundle(source: string): string | undefined {
  let nearest: { version: string; distance: number } | undefined;
  // This package is in the bundle too, and spells the name out to its last digit.
  for (const { index: at } of source.matchAll(/opentelemetry\.js\.api\.[^\d]/g)) {
    const from = Math.max(0, at - MAX_DISTANCE);
    for (const found of source
      .slice(from, at + MAX_DISTANCE)
      .matchAll(/["'`](1\.\d\d?\.\d+)["'`]/g)) {
      const distance = Math.abs(from + found.index - at);
      if (!nearest || distance < nearest.distance) nearest = { version: found[1], distance };
    }
  }
  return nearest?.version;
}

const MAX_DISTANCE = 16_384;
