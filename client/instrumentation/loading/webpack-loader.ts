import { libraryTargets } from '../libraries';

interface LoaderContext {
  readonly resourcePath: string;
  callback(error: null, source: string, map: unknown): void;
}

// webpack takes a loader only as a file of its own.
export = function addReport(this: LoaderContext, source: string, map: unknown): void {
  this.callback(null, source + (libraryTargets().reportFor(this.resourcePath) ?? ''), map);
};
