import { execFileSync } from 'node:child_process';
import { cpus } from 'node:os';
import { join } from 'node:path';
import { stopPrograms } from '../test/interop/support/program';
import { cleanUp, ROOT } from '../test/support/spanline';
import { benchNames } from './ingest/bench-names';
import { benchSpanMetrics } from './ingest/bench-span-metrics';
import { benchOtlp } from './jaeger/bench-otlp';
import { benchTrickle } from './jaeger/bench-trickle';
import { benchUdp } from './jaeger/bench-udp';
import { benchContention } from './queries/bench-contention';
import { benchGrowth } from './queries/bench-growth';
import { benchMemory } from './queries/bench-memory';
import { benchProblems } from './queries/bench-problems';
import { benchStores } from './queries/bench-stores';
import { benchRegister } from './register/bench-register';
import { benchInstalledSize } from './register/bench-size';
import { isQuick, QUICK_FLAG } from './report';
import { benchBlocks } from './runtime/bench-blocks';
import { benchRuntimeCost } from './runtime/bench-cost';
import { benchExpress } from './tracer/bench-express';
import { benchHeap, benchLoadTime } from './tracer/bench-footprint';
import { benchTracer } from './tracer/bench-tracer';
import { benchWeb } from './web/bench-web';

interface Part {
  run(): Promise<void>;
  /** A step of `test/interop/prepare.mjs`. */
  readonly needs?: 'jaeger' | 'npm' | 'libraries';
}

const PARTS: Record<string, Part> = {
  tracer: { run: () => benchTracer(true) },
  unsampled: { run: () => benchTracer(false) },
  express: { run: benchExpress },
  register: { run: benchRegister, needs: 'libraries' },
  runtime: { run: benchRuntimeCost, needs: 'libraries' },
  blocks: { run: benchBlocks, needs: 'libraries' },
  size: { run: benchInstalledSize, needs: 'libraries' },
  load: { run: benchLoadTime },
  heap: { run: benchHeap },
  otlp: { run: benchOtlp, needs: 'jaeger' },
  udp: { run: benchUdp, needs: 'jaeger' },
  trickle: { run: benchTrickle, needs: 'jaeger' },
  growth: { run: benchGrowth },
  problems: { run: benchProblems },
  names: { run: benchNames },
  'span-metrics': { run: benchSpanMetrics },
  memory: { run: benchMemory },
  contention: { run: benchContention },
  stores: { run: benchStores, needs: 'npm' },
  web: { run: benchWeb },
};
const QUICK_PARTS = ['tracer', 'load', 'otlp', 'udp', 'web'];

async function main(asked: string[]): Promise<void> {
  const all = Object.keys(PARTS);
  const unknown = asked.find((name) => !all.includes(name));
  if (unknown) throw new Error(`"${unknown}" is none of: ${all.join(', ')}, ${QUICK_FLAG}`);
  const parts = (asked.length > 0 ? asked : isQuick ? QUICK_PARTS : all).map((name) => PARTS[name]);
  for (const step of new Set(parts.flatMap(({ needs }) => needs ?? []))) {
    execFileSync(process.execPath, [join(ROOT, 'test/interop/prepare.mjs'), step], {
      stdio: 'inherit',
    });
  }
  console.log(`Node ${process.versions.node}, ${cpus().length} × ${cpus()[0].model}`);
  for (const part of parts) await part.run();
}

main(process.argv.slice(2).filter((word) => word !== QUICK_FLAG))
  .catch((error: Error) => {
    console.error(error.message);
    process.exitCode = 1;
  })
  .finally(stopPrograms)
  .finally(cleanUp);
