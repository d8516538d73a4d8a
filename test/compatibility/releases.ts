import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { ROOT } from '../support/spanline';
import type { Setting } from './product';

/** What a release offers. record.ts writes it once, and it is never edited. */
export interface Release {
  readonly name: string;
  readonly exports: string[];
  readonly commands: string[];
  readonly settings: Setting[];
  readonly clientVariables: string[];
  /** The answer to each route, by the server command that serves it. */
  readonly routes: Record<string, Record<string, string>>;
  readonly mcpTools: string[];
  readonly metrics: string[];
}

export const RELEASES_FOLDER = join(ROOT, 'test/compatibility/releases');

export function readReleases(): Release[] {
  return readdirSync(RELEASES_FOLDER).map((file) =>
    JSON.parse(readFileSync(join(RELEASES_FOLDER, file), 'utf8')),
  );
}
