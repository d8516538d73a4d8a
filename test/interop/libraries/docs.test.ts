import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { LIBRARIES } from '../../../client/instrumentation/libraries';
import { ROOT } from '../../support/spanline';
import { installedVersion, VERSIONS } from './support/project';

const page = readFileSync(join(ROOT, 'docs/reference/libraries.md'), 'utf8');
const rows = (/^## Versions\n+((?:\|.*\n)+)/m.exec(page)?.[1] ?? '')
  .trim()
  .split('\n')
  .slice(2)
  .map((row) => row.split('|').slice(1));
const namesIn = (cell: string) => [...cell.matchAll(/`(.+?)`/g)].map(([, name]) => name);

it('has a row in the docs for each library', () => {
  const listed = rows.flatMap(([library]) => namesIn(library));
  expect(listed).toEqual(expect.arrayContaining(LIBRARIES.map(({ name }) => name)));
});

it('lists as tested the versions that are installed', () => {
  const isInstalled = (name: string, version: string) =>
    VERSIONS.some((versions) => {
      try {
        return installedVersion(versions, name).startsWith(`${version}.`);
      } catch {
        return false; // the package has another name in that folder
      }
    });
  const claims = rows.flatMap(([library, , tested]) => {
    let [name] = namesIn(library);
    return [...tested.matchAll(/`(.+?)`|\d+\.\d+/g)].flatMap(([version, other]) => {
      name = other ?? name;
      return other ? [] : [{ name, version }];
    });
  });
  expect(claims).toHaveLength(rows.length * 2);
  expect(claims.filter(({ name, version }) => !isInstalled(name, version))).toEqual([]);
});
