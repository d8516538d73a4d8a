import { expect, it } from 'vitest';
import { UNVERSIONED_NOTE } from '../../../analysis/deploys/regression-types';
import { MINUTE_US } from '../../../analysis/graph/chart-types';
import { UNKNOWN_ENVIRONMENT } from '../../../store/charts/cell-format';
import type { QueryScope } from '../request-context';
import { regressions } from './regressions';

const MINUTE = 6000;

it.each([
  ['in the range', UNKNOWN_ENVIRONMENT, MINUTE, [UNVERSIONED_NOTE]],
  ['before the range', UNKNOWN_ENVIRONMENT, MINUTE - 60, []],
  ['nowhere', 'prod', MINUTE, []],
])('notes counts from before an upgrade that are %s', async (_, environment, minute, notes) => {
  const counts = [{ service: 'shop', environment, version: '', minute, spans: 9 }];
  const reader = { versions: async () => ({ counts, isCut: false }) };
  const scope = { reader, context: { deadlineMs: Infinity } } as unknown as QueryScope;
  const range = { startUs: MINUTE * MINUTE_US, endUs: (MINUTE + 30) * MINUTE_US };
  expect((await regressions(scope, { ...range, environment: 'prod' })).notes).toEqual(notes);
});
