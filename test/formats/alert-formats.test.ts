import { cpSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, expect, it } from 'vitest';
import { ALERT_SETTINGS } from '../../cli/settings/schema/alerts';
import { bodyOf } from '../../query-ui/alerts/delivery/formats';
import { dueMessages } from '../../query-ui/alerts/delivery/outbox';
import { parseState } from '../../query-ui/alerts/state';
import { applyRules } from '../../query-ui/alerts/transitions';
import { AlertFile, alertsPath } from '../../store/sqlite/alerts/file';
import { checkoutRule } from '../support/alerts';
import { cleanUp, temporaryFolder } from '../support/spanline';

afterAll(cleanUp);

// The file is never made again. It has an alert that fires, and whose message was not delivered.
it('goes on with the alerts of format 1, and takes their rule for unchanged', () => {
  const data = temporaryFolder();
  cpSync(join(__dirname, 'alerts-1'), data, { recursive: true });
  const file = new AlertFile(alertsPath(data));
  const { revision, text } = file.read();
  const state = parseState(text);
  const laterUs = state.writtenUs + 600e6;
  applyRules(
    state,
    ALERT_SETTINGS.alerts.read([checkoutRule('http://127.0.0.1:12593/hook')]),
    laterUs,
  );
  expect(state.rules[0].open).toHaveLength(1);
  expect(
    dueMessages(state, laterUs).map((each) => JSON.parse(bodyOf(each, '', laterUs))),
  ).toMatchObject([
    { status: 'firing', figure: { calls: 100, errors: 30 }, examples: { length: 3 } },
  ]);
  expect(file.replace({ revision, text: JSON.stringify(state) })).toBe(true);
});

it('refuses a state of a later format', () => {
  expect(() => parseState('{"format":2}')).toThrow('Upgrade Spanline');
});
