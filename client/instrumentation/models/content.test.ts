import { expect, it } from 'vitest';
import { AnswerText, inputMessages } from './content';

it('keeps the end of a long conversation, as valid JSON', () => {
  const messages = ['a', 'b', 'c'].map((letter) => ({
    role: 'user',
    content: letter.repeat(10_000),
  }));
  const kept = JSON.parse(inputMessages(messages) ?? '');
  expect(kept.map(({ parts }: any) => parts[0].content)).toEqual([
    'b'.repeat(6384),
    'c'.repeat(10_000),
  ]);
});

it('shows a part that is not text by its type alone', () => {
  const content = [{ type: 'image_url', image_url: { url: 'data:…' } }, { text: 'Who?' }, null];
  expect(JSON.parse(inputMessages([{ role: 'user', content }]) ?? '')[0].parts).toEqual([
    { type: 'image_url' },
    { type: 'text', content: 'Who?' },
    { type: 'unknown' },
  ]);
});

it('stops collecting an answer at its bound', () => {
  const text = new AnswerText();
  for (let chunk = 0; chunk < 1000; chunk++) text.append('x'.repeat(100), 1);
  const [only, ...others] = JSON.parse(text.asMessages(['stop', 'length']) ?? '');
  expect(others).toEqual([]);
  expect(only.finish_reason).toBe('length');
  expect(only.parts[0].content).toHaveLength(16_384);
});
