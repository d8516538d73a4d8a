import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { versionInBundle } from '../../opentelemetry/api-copies';
import { hasSynchronousHooks } from './es-modules';
import { compareVersions, isInRange, locate } from './module-report';

const word = fc.stringMatching(/^[a-z][a-z\d.-]{0,8}$/);
const numbers = fc.tuple(fc.nat(30), fc.nat(30), fc.nat(30));

describe('locate', () => {
  it('finds the innermost package, with either kind of slash', () => {
    const name = fc.oneof(
      word,
      fc.tuple(word, word).map(([scope, own]) => `@${scope}/${own}`),
    );
    const file = fc.array(word, { minLength: 1 }).map((parts) => parts.join('/'));
    fc.assert(
      fc.property(name, name, file, fc.constantFrom('/', '\\'), (outer, inner, file, slash) => {
        const folder = `/app/node_modules/${outer}/node_modules/${inner}`;
        const path = `${folder}/${file}`.replaceAll('/', slash);
        expect(locate(path)).toEqual({ package: inner, folder, file });
      }),
    );
  });

  it.each([
    '/app/pg/lib/client.js',
    '/app/my_node_modules/pg/a.js',
    '/node_modules/a.js',
    '/node_modules/@a/b.js',
    '/node_modules/@a',
  ])('finds no package in %s', (path) => expect(locate(path)).toBeUndefined());
});

describe('versions', () => {
  it('are ordered by number', () => {
    const rank = ([major, minor, patch]: number[]) => major * 1e4 + minor * 100 + patch;
    fc.assert(
      fc.property(numbers, numbers, (one, other) => {
        const order = compareVersions(one.join('.'), other.join('.'));
        expect(Math.sign(order)).toBe(Math.sign(rank(one) - rank(other)));
      }),
    );
  });

  it.each([
    ['8.0.3', true],
    ['8.10.0-rc.1', true],
    ['8.0.2', false],
    ['9.0.0-alpha', false],
    ['unknown', false],
    ['', false],
  ])('%j is from 8.0.3 and below 9: %s', (version, isIn) => {
    expect(isInRange(version, ['8.0.3', '9'])).toBe(isIn);
  });

  it('of Node with synchronous hooks leave out those on which they break CommonJS', () => {
    const versions = [
      '20.20.2',
      '22.15.0',
      '22.22.3',
      '23.11.0',
      '24.11.0',
      '24.11.1',
      '25.0.0',
      '26.0.0',
    ];
    expect(versions.filter((one) => hasSynchronousHooks(one))).toEqual([
      '22.22.3',
      '24.11.1',
      '26.0.0',
    ]);
  });

  it("of OpenTelemetry's API are found in a bundle, among those of other packages", () => {
    fc.assert(
      fc.property(fc.nat(99), fc.nat(99), fc.nat(2000), (minor, patch, gap) => {
        const version = `1.${minor}.${patch}`;
        const far = ';'.repeat(gap + 200);
        const api = `var v="${version}";${';'.repeat(gap)}Symbol.for("opentelemetry.js.api."+m)`;
        const ours = `"1.999.0","1.2.3",Symbol.for("opentelemetry.js.api.1")`;
        expect(versionInBundle(ours + far + api + far + ours)).toBe(version);
        expect(versionInBundle(ours)).toBeUndefined();
      }),
    );
  });
});
