import { expect, test } from 'vitest';
import { LiveList } from './live-list';

const trace = (traceId: string, startUs: number, spanCount = 1): any => ({
  traceId,
  spanCount,
  match: { startUs },
});
const rowsOf = (list: LiveList) => list.traces.map((each) => `${each.traceId}${each.spanCount}`);

function listOf(...traces: any[]): LiveList {
  const list = new LiveList();
  for (const each of traces) list.add(each);
  return list;
}

test('keeps the newest 200, in order of time and not of arrival', () => {
  const list = listOf(...Array.from({ length: 500 }, (_, at) => trace(`${at}`, (at * 7) % 500)));
  const starts = list.traces.map(({ match }) => match.startUs);
  expect(starts).toEqual(Array.from({ length: 200 }, (_, at) => 499 - at));
});

test('takes what a search found, and drops what it no longer finds', () => {
  const list = listOf(trace('a', 10), trace('b', 20));
  const asked = { version: list.version, atUs: 100 };
  list.correct({ traces: [trace('a', 10, 2)], cutShort: false }, asked);
  expect(rowsOf(list)).toEqual(['a2']);
});

test('keeps what a search could not have found', () => {
  const list = listOf(trace('unreached', 10), trace('ahead', 200));
  const asked = { version: list.version, atUs: 100 };
  list.add(trace('later', 50));
  list.add(trace('grown', 30, 5));
  list.correct({ traces: [trace('grown', 30, 4)], cutShort: true }, asked);
  expect(rowsOf(list)).toEqual(['ahead1', 'later1', 'grown5', 'unreached1']);
});
