import { execFileSync } from 'node:child_process';
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { brotliDecompressSync } from 'node:zlib';
import { type Browser, chromium } from 'playwright-core';
import { ROOT, temporaryFolder } from '../support/spanline';

const NAMES = ['chromium', 'chromium-browser', 'google-chrome', 'google-chrome-stable'];
const USUAL_PLACES = [
  '/usr/bin/chromium',
  '/opt/google/chrome/chrome',
  '/Applications/Chromium.app/Contents/MacOS/Chromium',
  '/Applications/Google Chrome.app/Contents/MacOS/Google Chrome',
  'C:\\Program Files\\Google\\Chrome\\Application\\chrome.exe',
  'C:\\Program Files (x86)\\Microsoft\\Edge\\Application\\msedge.exe',
];

const FLAGS = [
  '--disable-gpu',
  '--disable-quic',
  '--no-first-run',
  '--disable-background-networking',
  '--disable-component-update',
  '--disable-sync',
  '--no-proxy-server',
];

const WAY_OUT = 'Install Chromium or Chrome, or set CHROMIUM_PATH to its executable.';

interface Installation {
  executablePath: string;
  env?: NodeJS.ProcessEnv;
}

/** The one that CHROMIUM_PATH names, else the system's, else the one from npm. */
export async function launchChromium(loopbackNames: string[] = []): Promise<Browser> {
  // Every other name fails inside the browser, before any resolver is asked.
  const mapped = loopbackNames.map((name) => `MAP ${name} 127.0.0.1, `).join('');
  const args = [...FLAGS, `--host-resolver-rules=${mapped}MAP * ~NOTFOUND, EXCLUDE 127.0.0.1`];
  const chosen = process.env.CHROMIUM_PATH || systemChromium();
  const installation = chosen ? { executablePath: chosen } : unpackChromium();
  try {
    return await chromium.launch({ ...installation, args });
  } catch (cause) {
    throw new Error(`${installation.executablePath} did not start. ${WAY_OUT}`, { cause });
  }
}

function systemChromium(): string | undefined {
  const folders = (process.env.PATH ?? '').split(delimiter);
  const onPath = NAMES.flatMap((name) => folders.map((folder) => join(folder, name)));
  return [...onPath, ...USUAL_PLACES].find((path) => existsSync(path) && answers(path));
}

/** Ubuntu's `chromium-browser` may be a script that only says to install a snap. */
function answers(path: string): boolean {
  if (process.platform !== 'linux') return true;
  try {
    execFileSync(path, ['--version'], { stdio: 'ignore', timeout: 10_000 });
    return true;
  } catch {
    return false;
  }
}

/**
 * The package's own unpacker leaves out the shared libraries unless it runs on AWS Lambda, and
 * writes to one fixed path, where test files that run side by side would find half a browser.
 */
function unpackChromium(): Installation {
  if (process.platform !== 'linux' || process.arch !== 'x64') {
    throw new Error(`No Chromium was found, and the one from npm is for x64 Linux. ${WAY_OUT}`);
  }
  const folder = temporaryFolder();
  const inflated = (name: string): Buffer =>
    brotliDecompressSync(readFileSync(join(ROOT, 'node_modules/@sparticuz/chromium/bin', name)));

  const executablePath = join(folder, 'chromium');
  writeFileSync(executablePath, inflated('chromium.br'), { mode: 0o755 });
  for (const archive of ['al2023.tar.br', 'fonts.tar.br', 'swiftshader.tar.br']) {
    execFileSync('tar', ['-xof', '-', '-C', folder], { input: inflated(archive) });
  }
  writeFileSync(
    join(folder, 'fonts.conf'),
    `<fontconfig><dir>${folder}/fonts</dir><cachedir>${folder}/font-cache</cachedir></fontconfig>`,
  );
  const env = { ...process.env, LD_LIBRARY_PATH: join(folder, 'lib'), FONTCONFIG_PATH: folder };
  return { executablePath, env };
}
