// Everything exported here is public API, and stays compatible.

import { readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { libraryTargets } from './libraries';

const IN_PACKAGE = /node_modules.*\.[cm]?js$/;

interface EsbuildBuild {
  onLoad(
    options: { filter: RegExp; namespace: string },
    load: (file: { path: string }) => Promise<{ contents: string; loader: 'js' } | undefined>,
  ): void;
}

/** Lets `register` trace the libraries that esbuild puts into a bundle. */
export function esbuildPlugin(): { name: string; setup(build: EsbuildBuild): void } {
  return {
    name: 'spanline',
    setup(build) {
      const targets = libraryTargets();
      build.onLoad({ filter: IN_PACKAGE, namespace: 'file' }, async ({ path }) => {
        const report = targets.reportFor(path);
        if (report === undefined) return undefined;
        return { contents: (await readFile(path, 'utf8')) + report, loader: 'js' };
      });
    },
  };
}

/** Lets `register` trace the libraries that Vite puts into a server's bundle. */
export function vitePlugin(): {
  name: string;
  enforce: 'pre';
  transform(
    code: string,
    id: string,
    options?: { ssr?: boolean | undefined },
  ): { code: string; map: null } | undefined;
} {
  const targets = libraryTargets();
  return {
    name: 'spanline',
    enforce: 'pre',
    transform(code, id, options) {
      const report = options?.ssr ? targets.reportFor(id) : undefined;
      // No line has moved, so the source map still holds.
      return report === undefined ? undefined : { code: code + report, map: null };
    },
  };
}

interface WebpackCompiler {
  readonly options: { readonly module: { readonly rules: unknown[] } };
}

/** Lets `register` trace the libraries that webpack puts into a bundle. */
export function webpackPlugin(): { apply(compiler: WebpackCompiler): void } {
  const targets = libraryTargets();
  return {
    apply({ options }) {
      options.module.rules.push({
        test: (path: string) => targets.reportFor(path) !== undefined,
        loader: join(__dirname, 'webpack-loader.js'),
      });
    },
  };
}
