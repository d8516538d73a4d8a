// Everything exported here is public API, and stays compatible.

import { readFile } from 'node:fs/promises';
import { LIBRARIES } from './libraries';
import { ModuleTargets } from './loading/module-report';

/** A new one for each build, since it caches versions. */
function newTargets(): ModuleTargets {
  return new ModuleTargets(LIBRARIES.flatMap(({ modules }) => modules ?? []));
}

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
      const targets = newTargets();
      build.onLoad({ filter: /node_modules.*\.[cm]?js$/, namespace: 'file' }, async ({ path }) => {
        const report = targets.reportFor(path);
        if (report === undefined) return undefined;
        return { contents: (await readFile(path, 'utf8')) + report, loader: 'js' };
      });
    },
  };
}
