import { syncBuiltinESMExports } from 'node:module';
import os from 'node:os';
import { onTestFinished, vi } from 'vitest';

/** Stops this thread's three clocks until the test ends, and moves them as each event would on Linux. */
export function fakeClocks() {
  const now = { wallMs: Date.UTC(2030, 0), monotonicMs: 0, uptimeMs: 100 * 86_400_000 };
  vi.spyOn(Date, 'now').mockImplementation(() => now.wallMs);
  vi.spyOn(performance, 'now').mockImplementation(() => now.monotonicMs);
  vi.spyOn(os, 'uptime').mockImplementation(() => now.uptimeMs / 1000);
  syncBuiltinESMExports();
  onTestFinished(() => {
    vi.restoreAllMocks();
    syncBuiltinESMExports();
  });
  return {
    jump(ms: number): void {
      now.wallMs += ms;
    },
    suspend(ms: number): void {
      now.wallMs += ms;
      now.uptimeMs += ms;
    },
    run(ms: number): void {
      this.suspend(ms);
      now.monotonicMs += ms;
    },
    powerOff(ms: number): void {
      now.wallMs += ms;
      now.uptimeMs = 0;
    },
  };
}
