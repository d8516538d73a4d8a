// What Linux tells a process about its container and pod, in /proc/self/cgroup and /proc/self/mountinfo.

export interface ContainerIds {
  readonly containerId?: string;
  readonly podUid?: string;
}

/** A group named after its container. `conmon`, which watches one from outside, does not match. */
const CONTAINER_GROUP =
  /[/:](?:(?:docker|cri-containerd|crio|libpod|nerdctl)-)?([0-9a-f]{64}|[0-9a-f]{32}-\d{1,12})(?:\.scope)?(?:\/|$)/g;
/** systemd writes a UID's dashes as underscores. A static pod's UID has none. */
const POD_UID = '[0-9a-f]{8}(?:[-_]?[0-9a-f]{4}){3}[-_]?[0-9a-f]{12}';
const POD_GROUP = new RegExp(`[/-]pod(${POD_UID})(?:[/.]|$)`, 'g');

/**
 * Of nested containers, the innermost. Under cgroup v2 a container mostly sees only `0::/`.
 *
 *     4:memory:/kubepods/burstable/pod<UID>/<ID>
 *     0::/system.slice/docker-<ID>.scope
 */
export function idsInCgroups(text: string): ContainerIds {
  const lines = text.split('\n');
  const innermost = (pattern: RegExp): string | undefined =>
    lines.map((line) => [...line.matchAll(pattern)].at(-1)?.[1]).find(Boolean);
  return {
    containerId: innermost(CONTAINER_GROUP),
    podUid: innermost(POD_GROUP)?.replaceAll('_', '-'),
  };
}

const CONTAINER_FILE = /containers\/(?:[\w.-]+\/)?([0-9a-f]{64})\/(?:userdata\/)?hostname$/;
const POD_FILE = new RegExp(`/(${POD_UID})/etc-hosts$`);

/**
 * A runtime mounts these two files from a folder named after the container or the pod. Only they
 * count: a host lists other mounts of every container that it runs.
 *
 *     612 590 8:1 /var/lib/docker/containers/<ID>/hostname /etc/hostname rw - ext4 /dev/sda1 rw
 */
export function idsInMounts(text: string): ContainerIds {
  const sourceOf = (mountPoint: string): string => {
    const lines = text.split('\n').filter((line) => line.includes(mountPoint));
    const mounts = lines.map((line) => line.split(' '));
    return mounts.findLast((fields) => fields[4] === mountPoint)?.[3] ?? '';
  };
  const podUid = POD_FILE.exec(sourceOf('/etc/hosts'))?.[1];
  // In a pod, the host name's file belongs to the sandbox, which has an id of its own.
  return podUid ? { podUid } : { containerId: CONTAINER_FILE.exec(sourceOf('/etc/hostname'))?.[1] };
}
