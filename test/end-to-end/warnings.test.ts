import { execFile } from 'node:child_process';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { afterAll, describe, expect, it } from 'vitest';
import { editableFile } from '../support/files';
import { cleanUp, ROOT, Spanline, temporaryFolder } from '../support/spanline';

afterAll(cleanUp);

describe("Node's warnings", () => {
  /** Preloaded into every thread, where it warns during the start and again on request. */
  const warner = editableFile(
    'warner.cjs',
    `const { BroadcastChannel, threadId } = require('node:worker_threads');
    const warn = (when) => process.emitWarning('one\\ntwo', when + threadId + 'Warning', 'TEST');
    setImmediate(warn, 'Early');
    const channel = new BroadcastChannel('warn');
    channel.onmessage = () => warn('Late');
    channel.unref();
    if (threadId === 0) process.on('SIGUSR2', () => [warn('Late'), channel.postMessage('')]);`,
  );
  const start = (...flags: string[]) =>
    Spanline.start(['serve'], {
      command: [process.execPath, ...flags, '-r', warner.path, join(ROOT, 'dist/cli/main.js')],
    });
  const plainLines = ({ stderr }: Spanline) =>
    stderr.split('\n').filter((line) => /^[^{]/.test(line));

  it('are lines of the JSON log, from every thread', async () => {
    const server = await start();
    await server.api('/api/services');
    const threadsOf = (when: string) =>
      server.log
        .filter(({ level, code, reason }) => [level, code, reason].join() === 'warn,TEST,one\ntwo')
        .flatMap(({ msg }) => new RegExp(`${when}(\\d+)Warning`).exec(msg)?.[1] ?? [])
        .sort();
    // The main thread, the query thread, the store's writer, and a reader of the query thread.
    await expect.poll(() => threadsOf('Early').length).toBeGreaterThanOrEqual(4);
    server.process.kill('SIGUSR2');
    await expect.poll(() => threadsOf('Late').length).toBeGreaterThanOrEqual(4);
    expect(await server.stop()).toBe(0);
    expect(new Set(threadsOf('Late')).size).toBe(threadsOf('Late').length);
    expect(plainLines(server)).toEqual([]);
  });

  it('stay off under --no-warnings', async () => {
    const server = await start('--no-warnings');
    await server.stop();
    expect(server.stderr).not.toContain('Warning');
  });
});

describe('a process that has run out of file descriptors', () => {
  /** Runs `rest` with `use()` to take every descriptor, and `free()` to give them back. */
  async function run(rest: string): Promise<string> {
    const source = `
      const fs = require('node:fs');
      const { lockFolder } = require('./dist/service/folder-lock');
      const { watchTextFile } = require('./dist/service/text-file');
      const folder = ${JSON.stringify(temporaryFolder())};
      const { stdout } = process;
      const taken = [];
      const use = () => { try { for (;;) taken.push(fs.openSync('package.json')); } catch {} };
      const free = () => { for (const each of taken.splice(0)) fs.closeSync(each); };
      ${rest}`;
    const words = ['-c', 'ulimit -n 100 && exec "$0" -e "$1"', process.execPath, source];
    return (await promisify(execFile)('sh', words, { cwd: ROOT, timeout: 30_000 })).stdout;
  }

  it('is told so when SQLite cannot open a file', async () => {
    const said = await run(`
      lockFolder(folder, folder, 'first.lock', '').close();
      use();
      try { lockFolder(folder, folder, 'second.lock', ''); } catch (error) { stdout.write(error.message); }`);
    expect(said).toMatch(/too many open files and connections\. Raise its limit/);
  });

  it('is told so when a thread of the store cannot start', async () => {
    const said = await run(`
      const { Thread } = require('./dist/store/sqlite/thread');
      const thread = new Thread(require.resolve('./dist/store/sqlite/thread'), {});
      use();
      thread.start().catch((error) => stdout.write(error.message));`);
    expect(said).toMatch(/thread stopped: .*too many open files and connections\. Raise its limit/);
  });

  it('logs the crash of a query thread that had started', async () => {
    const crasher = editableFile(
      'crasher.cjs',
      `const { BroadcastChannel, isMainThread, workerData } = require('node:worker_threads');
      const channel = new BroadcastChannel('crash');
      channel.onmessage = () => {
        if (workerData?.entries) throw Object.assign(new Error('none left'), { code: 'EMFILE' });
      };
      channel.unref();
      if (isMainThread) process.on('SIGUSR2', () => channel.postMessage(''));`,
    );
    const server = await Spanline.start(['serve'], {
      command: [process.execPath, '-r', crasher.path, join(ROOT, 'dist/cli/main.js')],
    });
    server.process.kill('SIGUSR2');
    await expect.poll(() => server.stderr).toContain('The query thread crashed');
  });

  it('says so once, and takes a changed file when it has some again', async () => {
    const said = await run(`
      const path = folder + '/settings';
      const alive = setInterval(() => {}, 1000);
      fs.writeFileSync(path, 'old');
      const take = (text) => { stdout.write(text + '\\n'); if (text !== 'old') clearInterval(alive); };
      const onError = (reason) => { stdout.write(reason + '\\n'); setTimeout(free, 50); };
      watchTextFile(path, { maxBytes: 100, intervalMs: 5, take, onError }).then(() => {
        fs.writeFileSync(path, 'newer');
        use();
      });`);
    expect(said).toMatch(/^old\nthis process has too many open files.*\nnewer\n$/);
  });
});
