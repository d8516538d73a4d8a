import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { join } from 'node:path';
import { afterAll, beforeAll, expect, it, onTestFinished } from 'vitest';
import { cleanUp, ROOT, Spanline, unusedOffset, withoutSettings } from '../support/spanline';
import { oneRequest, projectWith, spanCountOf, spanlineRun } from '../support/traced-command';

let server: Spanline;
beforeAll(async () => {
  server = await Spanline.start(['serve']);
});
afterAll(cleanUp);

const NODE = process.execPath;

it.each(['SIGINT', 'SIGTERM', 'SIGHUP', 'SIGUSR2'] as const)('passes on %s', async (signal) => {
  const source = `process.on('${signal}', () => process.exit(9));
    setInterval(() => {}, 1000); console.log('up')`;
  const run = spanlineRun([NODE, '-e', source], { portOffset: server.portOffset });
  await expect.poll(() => run.stdout).toBe('up\n');
  expect(await run.stop(signal)).toBe(9);
});

it.each(['SIGTERM', 'SIGKILL'])('dies of %s if the command did', async (signal) => {
  const source = `process.kill(process.pid, '${signal}')`;
  const run = spanlineRun([NODE, '-e', source], { portOffset: server.portOffset });
  expect(await run.exited).toBe(signal);
});

it('leaves no server behind when it is killed', async () => {
  const source = `const parent = process.ppid; console.log('up');
    setInterval(() => process.ppid !== parent && process.exit(), 20)`;
  const run = spanlineRun([NODE, '-e', source]);
  await expect.poll(() => run.stdout).toBe('up\n');
  await run.stop('SIGKILL');
  await expect(fetch(run.url(16686, '/health'))).rejects.toThrow();
});

it('gives the command its input, and one Ctrl-C, and takes the spans of its clean-up', async () => {
  const cwd = projectWith({
    'package.json': JSON.stringify({ name: 'graceful', scripts: { dev: 'node app.js' } }),
    'app.js': `
      process.stdin.once('data', (line) => console.log('read ' + line));
      process.on('SIGINT', () => {
        console.log('interrupted');
        // Longer than a second signal would take to come.
        setTimeout(() => { ${oneRequest('process.exit()')} }, 800);
      });`,
  });
  for (const command of [
    [NODE, 'app.js'],
    ['npm', 'run', '--silent', 'dev'],
  ]) {
    const words = ['run', '--port-offset', `${unusedOffset()}`, '--', ...command];
    const env = { ...withoutSettings(process.env), OTEL_SERVICE_NAME: 'graceful' };
    // A group of its own, which is signalled as a terminal would.
    const run = spawn(NODE, [join(ROOT, 'dist/cli/main.js'), ...words], {
      cwd,
      env: { ...env, npm_config_update_notifier: 'false' },
      detached: true,
    });
    onTestFinished(() => void run.kill());
    let stdout = '';
    run.stdout.on('data', (text) => {
      stdout += text;
    });
    run.stdin.write('a line');
    await expect.poll(() => stdout).toBe('read a line\n');
    process.kill(-run.pid, 'SIGINT');
    await once(run, 'close');
    // npm itself passes the signal on again, where its shell has made way for the script.
    if (command[0] === NODE) expect(stdout).toBe('read a line\ninterrupted\n');
  }
  expect(
    await spanCountOf(await Spanline.start(['serve'], { cwd }), 'graceful'),
  ).toBeGreaterThanOrEqual(4);
});
