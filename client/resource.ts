import { closeSync, constants, openSync, readSync } from 'node:fs';
import { hostname } from 'node:os';
import { basename, dirname, isAbsolute, join } from 'node:path';
import { idsInCgroups, idsInMounts } from './container-ids';

type Detected = Record<string, string | number | undefined>;

const MAX_FILE_BYTES = 128 * 1024;
/** Kubernetes' limit for a name. The resource goes into every UDP packet, so nothing longer does. */
const MAX_VALUE_LENGTH = 253;

/** OpenTelemetry's names, where they differ from Node's. */
const ARCHITECTURES: Record<string, string> = {
  x64: 'amd64',
  ia32: 'x86',
  arm: 'arm32',
  ppc: 'ppc32',
};
const SYSTEMS: Record<string, string> = { win32: 'windows', sunos: 'solaris', os390: 'zos' };

/**
 * The resource attributes of this process, from files and variables only. It never throws: what
 * cannot be read is left out. So are the command's arguments, which may hold secrets.
 *
 * @param script the entry script's absolute path
 * @param root the folder that holds `proc`, `etc` and `var`
 */
export function detectResource(
  env: NodeJS.ProcessEnv,
  script: string | undefined,
  root = '/',
): Record<string, string | number> {
  const detected: Detected = {
    'service.version': attempt(() => serviceVersion(env, script)),
    'host.name': attempt(hostname),
    'host.arch': ARCHITECTURES[process.arch] ?? process.arch,
    'os.type': SYSTEMS[process.platform] ?? process.platform,
    'process.pid': process.pid,
    'process.executable.name': basename(process.execPath),
    'process.runtime.name': 'nodejs',
    'process.runtime.version': process.versions.node,
    ...attempt(() => containerAndPod(env, root)),
  };
  return Object.fromEntries(
    Object.entries(detected).filter(
      (entry): entry is [string, string | number] =>
        Boolean(entry[1]) && String(entry[1]).length <= MAX_VALUE_LENGTH,
    ),
  );
}

/** A script in `node_modules` is a launcher, such as `next`, which a whole workspace may share. */
function serviceVersion(env: NodeJS.ProcessEnv, script = ''): string | undefined {
  const [outside] = script.split(/(?<=[\\/])node_modules[\\/]/);
  const fromNpm = env.npm_package_version;
  if (!isAbsolute(script) || (outside !== script && fromNpm)) return fromNpm;
  return nearestVersion(outside) ?? fromNpm;
}

/** It starts at the path itself, which is a folder after `node .`. */
function nearestVersion(path: string): string | undefined {
  const manifest = attempt(() => JSON.parse(readStart(join(path, 'package.json'))));
  if (typeof manifest?.version === 'string') return manifest.version;
  // One with no name only sets the module type of a folder such as `dist`.
  return manifest?.name || dirname(path) === path ? undefined : nearestVersion(dirname(path));
}

function containerAndPod(env: NodeJS.ProcessEnv, root: string): Detected {
  const read = (path: string): string => attempt(() => readStart(join(root, path))) ?? '';
  const inCgroups = idsInCgroups(read('proc/self/cgroup'));
  const ids = inCgroups.containerId ? inCgroups : idsInMounts(read('proc/self/mountinfo'));
  const podUid = ids.podUid ?? inCgroups.podUid;
  if (!podUid && !env.KUBERNETES_SERVICE_HOST) return { 'container.id': ids.containerId };

  // The names that manifests usually give to what the downward API provides.
  const variable = (...names: string[]): string | undefined =>
    names.map((name) => env[`K8S_${name}`] || env[name]).find(Boolean);
  // On the host's network, a pod has its node's host name.
  const hasOwnHostName = !read('etc/hosts').includes('hosts file (host network)');
  return {
    'container.id': ids.containerId,
    'k8s.pod.name': variable('POD_NAME') ?? (hasOwnHostName ? env.HOSTNAME : undefined),
    'k8s.pod.uid': variable('POD_UID') ?? podUid,
    'k8s.namespace.name':
      variable('POD_NAMESPACE', 'NAMESPACE_NAME') ??
      read('var/run/secrets/kubernetes.io/serviceaccount/namespace'),
  };
}

/** Files under /proc have no size and come in pieces. `O_NONBLOCK` keeps a pipe from hanging it. */
function readStart(path: string): string {
  const file = openSync(path, constants.O_RDONLY | constants.O_NONBLOCK);
  try {
    const buffer = Buffer.allocUnsafe(MAX_FILE_BYTES);
    let length = 0;
    while (length < buffer.length) {
      const count = readSync(file, buffer, length, buffer.length - length, null);
      if (count === 0) break;
      length += count;
    }
    // Trimming also removes a byte order mark.
    return buffer.toString('utf8', 0, length).trim();
  } finally {
    closeSync(file);
  }
}

function attempt<Value>(read: () => Value): Value | undefined {
  try {
    return read();
  } catch {
    return undefined;
  }
}
