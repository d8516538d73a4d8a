import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { onTestFinished, test } from 'vitest';
import { launchChromium } from '../../browser/chromium';
import { restartUnderEveryScreen } from '../../browser/restart';
import { ROOT, type Spanline, temporaryFolder } from '../../support/spanline';
import { hostPort, Peer } from '../support/peer';

// Debian puts it where only root's PATH looks.
const COMMAND = existsSync('/usr/sbin/nginx') ? '/usr/sbin/nginx' : 'nginx';
const TEMPORARY = ['client_body', 'proxy', 'fastcgi', 'uwsgi', 'scgi'];

/** With the `location` block of the deployment guide. */
function startNginx(server: Spanline): Promise<Peer> {
  const guide = readFileSync(join(ROOT, 'docs/guides/deploying.md'), 'utf8');
  const location = /^```nginx\n(.*?)^```/ms.exec(guide)[1];
  const folder = temporaryFolder();
  return Peer.start(
    COMMAND,
    (ports) => {
      const configuration = `
        daemon off; master_process off; pid nginx.pid; error_log stderr notice; events {}
        http {
          access_log off; ${TEMPORARY.map((name) => `${name}_temp_path ${name};`).join(' ')}
          server {
            listen ${hostPort(ports, 16686)};
            ${location.replace('127.0.0.1:16686', hostPort(server, 16686))}
          }
        }`;
      writeFileSync(join(folder, 'nginx.conf'), configuration);
      return ['-p', folder, '-c', 'nginx.conf', '-e', 'stderr'];
    },
    /getrlimit/,
  );
}

test('every screen recovers from a restart behind nginx, under a prefix', async () => {
  const browser = await launchChromium();
  onTestFinished(() => browser.close());
  await restartUnderEveryScreen(browser, async (server) => ({
    origin: (await startNginx(server)).url(16686),
    prefix: '/traces',
    complaint: 'A proxy got no answer from the server (HTTP 502)',
  }));
});
