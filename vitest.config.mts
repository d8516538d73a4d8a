import { availableParallelism } from 'node:os';
import { defineConfig } from 'vitest/config';

const NEVER = ['**/node_modules/**', '**/dist/**'];

export default defineConfig({
  test: {
    // Most tests wait for other processes, so even two cores carry two files at once.
    maxWorkers: Math.max(2, availableParallelism() - 1),
    projects: [
      {
        test: {
          name: 'default',
          include: ['**/*.test.ts'],
          exclude: [
            ...NEVER,
            'test/package/**',
            'test/interop/**',
            'test/kills/**',
            'test/faults/**',
          ],
          setupFiles: ['test/support/seed.ts'],
          testTimeout: 60_000,
          hookTimeout: 60_000,
          expect: { requireAssertions: true, poll: { timeout: 20_000, interval: 25 } },
        },
      },
      {
        // These install the packages afresh, and take a minute or two.
        test: {
          name: 'package',
          include: ['test/package/**/*.test.ts'],
          testTimeout: 900_000,
          hookTimeout: 900_000,
          expect: { requireAssertions: true, poll: { timeout: 20_000, interval: 25 } },
        },
      },
      {
        // These fill queues and disks, and wait for timeouts.
        test: {
          name: 'faults',
          include: ['test/faults/**/*.test.ts'],
          setupFiles: ['test/support/seed.ts'],
          testTimeout: 60_000,
          hookTimeout: 60_000,
          expect: { requireAssertions: true, poll: { timeout: 20_000, interval: 25 } },
        },
      },
      {
        // These start and kill processes some eighty times.
        test: {
          name: 'kills',
          include: ['test/kills/**/*.test.ts'],
          setupFiles: ['test/support/seed.ts'],
          hookTimeout: 60_000,
          expect: { requireAssertions: true, poll: { timeout: 20_000, interval: 25 } },
        },
      },
      {
        // These need what test/interop/prepare.mjs installs and builds.
        test: {
          name: 'interop',
          include: ['test/interop/**/*.test.ts'],
          exclude: NEVER,
          setupFiles: ['test/support/seed.ts', 'test/interop/support/set-up.ts'],
          testTimeout: 120_000,
          hookTimeout: 120_000,
          expect: { requireAssertions: true, poll: { timeout: 20_000, interval: 25 } },
        },
      },
    ],
  },
});
