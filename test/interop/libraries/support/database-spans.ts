import { expect } from 'vitest';
import { factsOf, type Row } from './outline';

export const ON_LOOPBACK = { 'server.address': '127.0.0.1', 'server.port': expect.any(Number) };

export const withText = (text: string) => ({ 'db.query.text': text });
export const returned = (rows: number) => ({ 'db.response.returned_rows': rows });
export const affected = (rows: number) => ({ 'db.response.affected_rows': rows });
export const failedWith = (code: string) => ({
  'db.response.status_code': code,
  'error.type': code,
});

/** For two queries at once, on a pool of one idle connection: only the second has to wait. */
export function expectOneWait(rows: Row[]): void {
  const waits = rows.filter(({ line }) => line === 'acquire connection').map(({ span }) => span);
  expect(waits).toHaveLength(1);
  const [first, second] = rows
    .filter(({ line }) => line.startsWith('client'))
    .map(({ span }) => span)
    .sort((one, other) => Number(one.startTimeNs - other.startTimeNs));
  expect(waits[0].startTimeNs).toBeLessThan(first.endTimeNs);
  expect(waits[0].endTimeNs).toBeGreaterThan(first.startTimeNs);
  expect(second.startTimeNs).toBeGreaterThanOrEqual(waits[0].endTimeNs);
  expect(factsOf(waits[0])).not.toHaveProperty(['db.system.name']);
}

/** A call that finds an idle connection has no span for a wait. */
export function expectNoWait(rows: Row[]): void {
  expect(rows.map(({ line }) => line)).not.toContain('acquire connection');
}
