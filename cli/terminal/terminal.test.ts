import { afterEach, expect, it, vi } from 'vitest';
import { Terminal } from './terminal';

afterEach(() => vi.useRealTimers());

async function shown(isTTY: boolean, workMs: number): Promise<string> {
  vi.useFakeTimers();
  let text = '';
  const terminal = new Terminal({
    isTTY,
    columns: 16,
    write: (more: string) => (text += more),
  } as any);
  const work = new Promise((resolve) => setTimeout(resolve, workMs));
  const done = terminal.withProgress(() => '5% \x07 of a long name', work);
  await vi.advanceTimersByTimeAsync(workMs);
  await done;
  return text;
}

it('shows slow work on one line of a terminal, and clears it after', async () => {
  expect(await shown(true, 600)).toBe('\r5% \\u0007 of a \x1b[K\r\x1b[K');
});

it('shows nothing of quick work, or in a log', async () => {
  expect(await shown(true, 100)).toBe('');
  expect(await shown(false, 5000)).toBe('');
});
