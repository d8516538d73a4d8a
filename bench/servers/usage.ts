import { readdirSync, readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';

/* What a process and a folder take, as Linux tells it, so that every server is measured one way. */

const TICKS_PER_SECOND = 100;
const SAMPLE_EVERY_MS = 50;
const QUIET_SHARE = 0.03;
const MAX_SETTLE_SECONDS = 60;

/** Of all its threads, in the kernel and out. */
export function cpuSeconds(pid: number): number {
  const fields = readProc(pid, 'stat').split(') ')[1].split(' ');
  return (Number(fields[11]) + Number(fields[12])) / TICKS_PER_SECOND;
}

/** Waits until its background work is done. */
export async function settle(pid: number): Promise<void> {
  for (let second = 0; second < MAX_SETTLE_SECONDS; second++) {
    const before = cpuSeconds(pid);
    await sleep(1000);
    if (cpuSeconds(pid) - before <= QUIET_SHARE) return;
  }
  throw new Error(`Process ${pid} is still busy after ${MAX_SETTLE_SECONDS} s.`);
}

export interface PeakMemory {
  readonly residentBytes: number;
  /** Without mapped files, which the system can take back. */
  readonly ownBytes: number;
}

export async function peakMemoryDuring(
  pid: number,
  work: () => Promise<void>,
): Promise<PeakMemory> {
  const peak = { residentBytes: 0, ownBytes: 0 };
  const timer = setInterval(() => {
    const status = readProc(pid, 'status');
    const bytes = (name: string): number => 1024 * Number(status.match(`${name}:\\s*(\\d+)`)?.[1]);
    peak.residentBytes = Math.max(peak.residentBytes, bytes('VmRSS'));
    peak.ownBytes = Math.max(peak.ownBytes, bytes('RssAnon'));
  }, SAMPLE_EVERY_MS);
  await work().finally(() => clearInterval(timer));
  return peak;
}

/** The most since the process started, as the kernel has recorded it. */
export function peakResidentBytes(pid: number): number {
  return 1024 * Number(readProc(pid, 'status').match(/VmHWM:\s*(\d+)/)?.[1]);
}

/** Of every file in it. Badger's may be sparse, so the holes are left out. */
export function diskBytes(folder: string): number {
  return readdirSync(folder, { recursive: true, encoding: 'utf8' })
    .map((name) => statSync(join(folder, name)))
    .reduce((sum, { size, blocks }) => sum + Math.min(size, blocks * 512), 0);
}

function readProc(pid: number, file: string): string {
  if (process.platform !== 'linux') throw new Error('This part reads /proc, so it needs Linux.');
  return readFileSync(`/proc/${pid}/${file}`, 'utf8');
}
