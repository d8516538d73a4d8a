import { expect, it } from 'vitest';
import { isTool } from './what-is-traced';

it.each([
  '/usr/lib/node_modules/npm/bin/npm-cli.js',
  '/usr/share/nodejs/npm/bin/npx-cli.js',
  'C:\\Program Files\\nodejs\\node_modules\\npm\\bin\\npm-cli.js',
  '/usr/lib/node_modules/corepack/dist/pnpm.js',
  '/usr/share/nodejs/corepack/dist/yarn.js',
  '/home/a/.cache/node/corepack/v1/yarn/4.1.0/yarn.js',
  '/home/a/.local/share/pnpm/.tools/pnpm/9.0.0/bin/pnpm.cjs',
  '/opt/yarn-v1.22.22/bin/yarn.js',
  '/app/.yarn/releases/yarn-4.1.0.cjs',
  '/app/node_modules/.pnpm/nodemon@3.1.0/node_modules/nodemon/bin/nodemon.js',
  '/app/node_modules/tsx/dist/cli.mjs',
  '/app/node_modules/spanline/dist/cli/main.js',
])('does not trace %s', (script) => {
  expect(isTool(script)).toBe(true);
});

it.each([
  '',
  '/knitting/yarn.js',
  '/knitting/bin/yarn.js',
  '/home/a/npm/app/server.js',
  '/app/node_modules/next/dist/bin/next',
  '/app/node_modules/.pnpm/next@15.0.0/node_modules/next/dist/bin/next',
  '/app/node_modules/npm-stats/server.js',
  '/home/a/.npm/_npx/1f2e/node_modules/http-server/bin/http-server',
])('traces "%s"', (script) => {
  expect(isTool(script)).toBe(false);
});
