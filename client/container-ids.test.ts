import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { idsInCgroups, idsInMounts } from './container-ids';

const ids = fc.stringMatching(/^[0-9a-f]{64}$/);
const uids = fc.uuid();

const mount = (source: string, point: string) => `612 590 8:1 ${source} ${point} rw - ext4 /dev/a`;
const hostMounts = (id: string, uid: string) => [
  mount('/', '/'),
  mount('/', `/var/lib/docker/containers/${id}/mounts/shm`),
  mount('/', `/var/lib/docker/overlay2/${id}/merged`),
  mount(`/var/lib/docker/containers/${id}/hostname`, `/run/${id}/rootfs/etc/hostname`),
  mount(`/var/lib/kubelet/pods/${uid}/etc-hosts`, `/run/${id}/rootfs/etc/hosts`),
];

function forAllIds(check: (id: string, other: string, uid: string) => void): void {
  fc.assert(fc.property(ids, ids, uids, check));
}

describe('cgroups', () => {
  it("finds the container under each runtime's naming", () => {
    forAllIds((id, outer) => {
      for (const path of [
        `/docker/${id}`,
        `/docker/${outer}/docker/${id}`,
        `/system.slice/docker-${id}.scope`,
        `/machine.slice/libpod-${id}.scope/container`,
        `/ecs/${outer.slice(32)}/${id}`,
      ]) {
        expect(idsInCgroups(`5:rdma:/\n4:memory:${path}\n0::/\n`)).toEqual({ containerId: id });
      }
      const fargate = `${id.slice(32)}-2570125050`;
      expect(idsInCgroups(`1:cpu:/ecs/${id.slice(32)}/${fargate}`).containerId).toBe(fargate);
    });
  });

  it('finds the pod with the container', () => {
    forAllIds((id, _, uid) => {
      const slice = `kubepods-burstable-pod${uid.replaceAll('-', '_')}.slice`;
      for (const path of [
        `/kubepods/burstable/pod${uid}/${id}`,
        `/kubepods.slice/${slice}/cri-containerd-${id}.scope`,
        `/kubepods.slice/${slice}/crio-${id}.scope`,
        `/system.slice/containerd.service/${slice}:cri-containerd:${id}`,
      ]) {
        expect(idsInCgroups(`0::${path}`)).toEqual({ containerId: id, podUid: uid });
      }
    });
  });

  it('finds nothing for a process of the host', () => {
    forAllIds((id, _, uid) => {
      for (const path of [
        '/',
        '/system.slice/docker.service',
        `/machine.slice/libpod-conmon-${id}.scope`,
        `/user.slice/user-1000.slice/vte-spawn-${uid}.scope`,
        `/docker/${id}0`,
        `/docker/${id.slice(1)}`,
      ]) {
        expect(idsInCgroups(`0::${path}\n`)).toEqual({});
      }
    });
  });
});

describe('mounts', () => {
  it('finds the container that /etc/hostname comes from, among those that it runs', () => {
    forAllIds((id, other, uid) => {
      for (const source of [
        `/var/lib/docker/containers/${id}/hostname`,
        `/containers/overlay-containers/${id}/userdata/hostname`,
        `/var/lib/nerdctl/1935db59/containers/default/${id}/hostname`,
      ]) {
        const text = [mount(source, '/etc/hostname'), ...hostMounts(other, uid)].join('\n');
        expect(idsInMounts(text)).toEqual({ containerId: id });
      }
    });
  });

  it("finds a pod, and does not take its sandbox for the process's container", () => {
    forAllIds((sandbox, _, uid) => {
      const text = [
        mount(`/containers/overlay-containers/${sandbox}/userdata/hostname`, '/etc/hostname'),
        mount(`/var/lib/kubelet/pods/${uid}/etc-hosts`, '/etc/hosts'),
      ].join('\n');
      expect(idsInMounts(text)).toEqual({ podUid: uid });
    });
  });

  it('finds nothing on a host that runs containers', () => {
    forAllIds((id, _, uid) => {
      expect(idsInMounts(hostMounts(id, uid).join('\n'))).toEqual({});
    });
  });
});

it('gives a whole id or none from a file that is cut short or has noise after it', () => {
  fc.assert(
    fc.property(ids, fc.nat(160), fc.string(), (id, length, noise) => {
      const cut = (text: string) => `${text.slice(0, length)}\n${noise}`;
      const mounts = mount(`/docker/containers/${id}/hostname`, '/etc/hostname');
      expect([id, undefined]).toContain(idsInCgroups(cut(`1:cpu:/docker/${id}`)).containerId);
      expect([id, undefined]).toContain(idsInMounts(cut(mounts)).containerId);
    }),
  );
});
