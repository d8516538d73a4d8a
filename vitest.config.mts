import { availableParallelism } from 'node:os';
import { defineConfig, type TestProjectInlineConfiguration } from 'vitest/config';

const NEVER = ['**/node_modules/**', '**/dist/**', '.cache/**'];

/** These test one folder's code, but fill real databases or wait for real timeouts. */
const SLOW_UNIT_TESTS = [
  'store/sqlite/sqlite-store.test.ts',
  'store/sqlite/rollups/rollups.test.ts',
  'store/generic/generic.test.ts',
  'store/memory-store.test.ts',
  'agent/spool/spool.test.ts',
  'agent/poison-detector.test.ts',
  'store/clickhouse/clickhouse-writer.test.ts',
  'client/senders/base-http-sender.test.ts',
  'analysis/explain/planted-causes.test.ts',
];

function project(
  name: string,
  options: TestProjectInlineConfiguration['test'],
): TestProjectInlineConfiguration {
  return {
    test: {
      name,
      include: [`test/${name}/**/*.test.ts`],
      exclude: NEVER,
      setupFiles: ['test/support/seed.ts'],
      testTimeout: 60_000,
      hookTimeout: 60_000,
      expect: { requireAssertions: true, poll: { timeout: 20_000, interval: 25 } },
      tags: [{ name: 'slow', description: 'Has a huge input, so test:unit leaves it out.' }],
      ...options,
    },
  };
}

export default defineConfig({
  test: {
    // Most tests wait for other processes, so even two cores carry two files at once.
    maxWorkers: Math.max(2, availableParallelism() - 1),
    projects: [
      project('default', {
        include: ['**/*.test.ts'],
        exclude: [...NEVER, 'test/{package,interop,kills,faults}/**'],
      }),
      // A quick part of the default project, with fewer cases for each property.
      project('unit', {
        include: ['**/*.test.ts'],
        exclude: [...NEVER, 'test/**', ...SLOW_UNIT_TESTS],
        env: { PROPERTY_RUNS: process.env.PROPERTY_RUNS ?? '20' },
        isolate: false,
        pool: 'threads',
      }),
      // These install the packages afresh, and take a minute or two.
      project('package', { testTimeout: 900_000, hookTimeout: 900_000 }),
      // These fill queues and disks, and wait for timeouts.
      project('faults', {}),
      // These start and kill processes some eighty times.
      project('kills', {}),
      // These need what test/interop/prepare.mjs installs and builds.
      project('interop', {
        setupFiles: ['test/support/seed.ts', 'test/interop/support/set-up.ts'],
        testTimeout: 120_000,
        hookTimeout: 120_000,
      }),
    ],
  },
});
