import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { ROOT } from '../../support/spanline';
import { DIFFERENCES } from './differences';

it('allows only differences that the docs list', () => {
  const page = readFileSync(join(ROOT, 'docs/reference/protocols.md'), 'utf8');
  const rows = [...page.matchAll(/^\| (.+?) +\|/gm)].map(([, name]) => name);
  expect(DIFFERENCES.map(({ name }) => name).filter((name) => !rows.includes(name))).toEqual([]);
});
