import fc from 'fast-check';
import { expect, it } from 'vitest';
import type { AlertFormat } from '../../../analysis/query-api/alerts';
import type { Message } from '../state';
import { bodyOf } from './formats';

const PIECES = [
  '<!channel>',
  '<@U1>',
  '<http://a|b>',
  '@here',
  '&',
  '*',
  '\n',
  '\ud800',
  '\u202e',
  'é',
];
const hostile = fc
  .tuple(fc.array(fc.constantFrom(...PIECES), { minLength: 1 }), fc.constantFrom(1, 400))
  .map(([pieces, times]) => pieces.join('').repeat(times));

function bodyWith(format: AlertFormat, text: string) {
  const traces = { query: text.slice(0, 100), startUs: 1, endUs: 2 };
  const examples = ['f'.repeat(32)];
  const message: Message = {
    id: 'a-firing',
    status: 'firing',
    rule: { name: 'pay', query: text, when: 'new_error', overMinutes: 5, format },
    labels: { team: 'shop' },
    destination: '',
    alert: { id: 'a', startedUs: 1e6, summary: text, cause: text, notes: [text], traces, examples },
  };
  const body = bodyOf(message, 'https://ui.example/traces', 2e6);
  expect(body).not.toMatch(/\\ud[89a-f]/);
  return JSON.parse(body);
}

it("gives Slack no markup but its own links, within Slack's lengths", () => {
  fc.assert(
    fc.property(hostile, (text) => {
      const { blocks, text: notification } = bodyWith('slack', text);
      expect(notification).toBe('Firing: pay');
      for (const part of blocks.flatMap((block: any) => block.elements ?? block.text)) {
        expect(part.text.length).toBeLessThanOrEqual(3000);
        const rest = part.text.replace(/&(amp|lt|gt);/g, '');
        if (part.type === 'plain_text') expect(rest).not.toMatch(/[<>&\n\u202e]/);
        else
          expect(rest).toMatch(/^(<https:\/\/ui\.example\/traces\/[^<>|@\s]+\|[\w ]+>( · )?){2}$/);
      }
    }),
  );
});

it("keeps span text out of Alertmanager's labels, and as it is in plain JSON", () => {
  fc.assert(
    fc.property(hostile, (text) => {
      expect(bodyWith('alertmanager', text)[0].labels).toEqual({ alertname: 'pay', team: 'shop' });
      const { summary, link } = bodyWith('json', text);
      expect(summary).toBe(text.toWellFormed());
      expect(new URL(link).searchParams.get('q')).toBe(text.slice(0, 100).toWellFormed());
    }),
  );
});
