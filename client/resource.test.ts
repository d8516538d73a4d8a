import { mkdirSync, writeFileSync } from 'node:fs';
import { hostname } from 'node:os';
import { dirname, join } from 'node:path';
import fc from 'fast-check';
import { afterAll, describe, expect, it } from 'vitest';
import { cleanUp, temporaryFolder } from '../test/support/spanline';
import { detectResource } from './resource';

afterAll(cleanUp);

const ID = '0123456789abcdef'.repeat(4);
const UID = '7c1f3a52-9d0e-4b6a-8f21-5e4d3c2b1a09';

function folderWith(files: Record<string, string | object>): string {
  const root = temporaryFolder();
  for (const [path, content] of Object.entries(files)) {
    mkdirSync(dirname(join(root, path)), { recursive: true });
    writeFileSync(
      join(root, path),
      typeof content === 'string' ? content : JSON.stringify(content),
    );
  }
  return root;
}

it('describes the host and the process, and no container or pod where there is none', () => {
  expect(detectResource({ HOSTNAME: 'laptop', POD_NAME: 'x' }, undefined, folderWith({}))).toEqual({
    'host.name': hostname(),
    'host.arch': process.arch === 'x64' ? 'amd64' : process.arch,
    'os.type': process.platform,
    'process.pid': process.pid,
    'process.executable.name': 'node',
    'process.runtime.name': 'nodejs',
    'process.runtime.version': process.versions.node,
  });
});

describe('service.version', () => {
  const workspace = {
    'package.json': { name: 'workspace', version: '1.0.0' },
    'api/package.json': `\ufeff${JSON.stringify({ name: 'api', version: '2.0.0' })}`,
    'api/dist/package.json': { type: 'module' },
    'private/package.json': { name: 'private' },
    'node_modules/next/package.json': { name: 'next', version: '15.0.0' },
  };

  it.each([
    ['api/dist/main.js', undefined, '2.0.0'],
    ['api/dist/main.js', '1.0.0', '2.0.0'],
    ['api', undefined, '2.0.0'],
    ['private/main.js', undefined, undefined],
    ['private/main.js', '3.0.0', '3.0.0'],
    ['node_modules/next/bin/next', undefined, '1.0.0'],
    ['node_modules/next/bin/next', '2.0.0', '2.0.0'],
  ])('of %s, where npm says %s, is %s', (script, fromNpm, version) => {
    const root = folderWith(workspace);
    const resource = detectResource({ npm_package_version: fromNpm }, join(root, script), root);
    expect(resource['service.version']).toBe(version);
  });

  it('is short text or absent, whatever package.json holds', () => {
    const root = folderWith({});
    const versions = fc.oneof(fc.jsonValue(), fc.string({ minLength: 250, maxLength: 260 }));
    const manifests = versions.map((version) => JSON.stringify({ name: 'app', version }));
    fc.assert(
      fc.property(fc.oneof(manifests, fc.json(), fc.string()), (text) => {
        writeFileSync(join(root, 'package.json'), text);
        const version = detectResource({}, join(root, 'app.js'), root)['service.version'];
        expect(version ?? 'absent').toMatch(/^.{1,253}$/s);
      }),
    );
  });
});

describe('containers and pods', () => {
  const pod = {
    'proc/self/cgroup': `4:memory:/kubepods/burstable/pod${UID}/${ID}\n`,
    'var/run/secrets/kubernetes.io/serviceaccount/namespace': 'shop',
  };

  it('finds a container under cgroup v2 by its mounts', () => {
    const root = folderWith({
      'proc/self/cgroup': '0::/\n',
      'proc/self/mountinfo': `6 5 8:1 /docker/containers/${ID}/hostname /etc/hostname rw - ext4 a`,
    });
    expect(detectResource({}, undefined, root)['container.id']).toBe(ID);
  });

  it('finds a pod whose manifest sets no variable', () => {
    expect(detectResource({ HOSTNAME: 'api-5d9' }, undefined, folderWith(pod))).toMatchObject({
      'container.id': ID,
      'k8s.pod.name': 'api-5d9',
      'k8s.pod.uid': UID,
      'k8s.namespace.name': 'shop',
    });
  });

  it("prefers the downward API's variables", () => {
    const env = { HOSTNAME: 'api', POD_NAME: 'api-0', K8S_POD_UID: 'u', POD_NAMESPACE: 'staging' };
    expect(detectResource(env, undefined, folderWith(pod))).toMatchObject({
      'k8s.pod.name': 'api-0',
      'k8s.pod.uid': 'u',
      'k8s.namespace.name': 'staging',
    });
  });

  it("does not name a pod on the host's network after its node", () => {
    const hosts = '# Kubernetes-managed hosts file (host network).\n';
    const root = folderWith({ ...pod, 'etc/hosts': hosts });
    expect(detectResource({ HOSTNAME: 'node-1' }, undefined, root)['k8s.pod.name']).toBeUndefined();
  });
});
