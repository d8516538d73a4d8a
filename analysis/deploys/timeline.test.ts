import fc from 'fast-check';
import { expect, it } from 'vitest';
import { groupBy, sumOf } from '../aggregate';
import type { VersionCount } from './counts';
import { hoursOfChange, rolloutsOf } from './timeline';

/** A word for each step, with a letter for each version in it. `_` is no version, and `-` no span. */
function countsOf(steps: string, stepMinutes = 1, environment = 'prod'): VersionCount[] {
  return steps.split(' ').flatMap((word, at) =>
    groupBy(word.replace('-', ''), String).map((own) => ({
      ...{ service: 'shop', environment, version: own[0].replace('_', '') },
      ...{ minute: at * stepMinutes, spans: 100 * own.length },
    })),
  );
}

const times = (count: number, word: string): string => Array(count).fill(word).join(' ');

function deploysIn(steps: string): string[] {
  return rolloutsOf(countsOf(steps))
    .reverse()
    .map(({ deploy, minute, replacedBy }) => {
      const rest = `${deploy.isRollback ? ' back' : ''}${replacedBy ? ` until ${replacedBy}` : ''}`;
      return `${minute} ${deploy.previousVersion}>${deploy.version}${rest}`;
    });
}

it.each([
  ['one version', 'a a a', []],
  ['a pause', `${times(30, 'a')} ${times(30, '-')} a`, []],
  ['two versions from the start', 'ab ab ab', []],
  ['a rolling deploy', 'a a aab abb b b', ['2 a>b']],
  ['a first version', '_ _ a a', ['2 >a']],
  ['a version that is dropped', 'a a _ _', []],
  ['a canary beside the busiest', 'aab aab aabc', ['2 a>c']],
  ['a canary that is called off', `a ${times(20, 'aab')} a a a`, ['1 a>b until a']],
  ['a canary with a request now and then', `a ab a a ab ${times(12, 'a')} ab a`, ['1 a>b']],
  [
    'a rollback',
    `${times(30, 'a')} ${times(8, 'b')} ${times(8, 'a')}`,
    ['30 a>b until a', '38 b>a back'],
  ],
  ['a late job of the old version', `${times(30, 'a')} ${times(9, 'b')} abb b b abb`, ['30 a>b']],
  [
    'a second try',
    `${times(30, 'a')} ${times(20, 'b')} ${times(20, 'a')} b`,
    ['30 a>b until a', '50 b>a back', '70 a>b'],
  ],
])('finds the deploys of %s', (_, steps, expected) => {
  expect(deploysIn(steps)).toEqual(expected);
});

it('keeps environments apart, and takes an upgrade of the rollups for no deploy', () => {
  const apart = [...countsOf('a a a'), ...countsOf('- b b', 1, 'staging')];
  expect(rolloutsOf(apart)).toEqual([]);
  expect(rolloutsOf([...countsOf('_ _', 1, ''), ...countsOf('- - a a')])).toEqual([]);
});

it('reads by the minute only the hours in which a version comes or goes', () => {
  const late = hoursOfChange(countsOf(`${times(30, 'a')} ab ab ab b b c c`, 60));
  expect(late.map(({ minute }) => minute / 60)).toEqual([30, 32, 33, 35]);
  // With a short history, it also reads the hour before.
  const hours = hoursOfChange(countsOf('a a ab ab ab b b c c', 60));
  expect(hours.map(({ minute }) => minute / 60)).toEqual([1, 2, 4, 5, 6, 7]);
});

it('marks each version that comes after the first step, against another one', () => {
  const words = fc.array(
    fc.tuple(fc.constantFrom(1, 2, 3, 20), fc.stringMatching(/^[abc_]{1,3}$/)),
    { minLength: 1, maxLength: 12 },
  );
  fc.assert(
    fc.property(words, (runs) => {
      const steps = runs.flatMap(([count, word]) => Array<string>(count).fill(word));
      const deploys = rolloutsOf(countsOf(steps.join(' '))).map(({ deploy }) => deploy);
      for (const version of 'abc') {
        const first = steps.findIndex((word) => word.includes(version));
        const count = sumOf(deploys, (each) =>
          Number(each.version === version && each.startUs === first * 60e6),
        );
        expect(count).toBe(first > 0 ? 1 : 0);
      }
      expect(deploys.filter((each) => each.version === each.previousVersion)).toEqual([]);
    }),
  );
});

it('gives the same deploys in whatever order a store gives its counts', () => {
  // Two versions are equally busy before the deploy, and two begin in one minute, in two environments.
  const counts = ['prod', 'staging'].flatMap((name) => countsOf('ab ab cd cd', 1, name));
  fc.assert(
    fc.property(fc.shuffledSubarray(counts, { minLength: counts.length }), (shuffled) => {
      expect(
        rolloutsOf(shuffled).map(
          ({ deploy }) => `${deploy.environment} ${deploy.previousVersion}>${deploy.version}`,
        ),
      ).toEqual(['prod a>c', 'prod a>d', 'staging a>c', 'staging a>d']);
    }),
    { seed: 1 },
  );
});
