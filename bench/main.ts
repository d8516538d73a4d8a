import { cpus } from 'node:os';
import { cleanUp } from '../test/support/spanline';
import { benchIngest } from './ingest/bench-ingest';
import { benchNames } from './ingest/bench-names';
import { benchQueries } from './queries/bench-queries';
import { benchStores } from './queries/bench-stores';
import { benchExpress } from './tracer/bench-express';
import { benchHeap, benchLoadTime } from './tracer/bench-footprint';
import { benchTracer } from './tracer/bench-tracer';
import { benchWeb } from './web/bench-web';

const BENCHMARKS: Record<string, () => Promise<void>> = {
  tracer: () => benchTracer(true),
  unsampled: () => benchTracer(false),
  express: benchExpress,
  load: benchLoadTime,
  heap: benchHeap,
  ingest: benchIngest,
  names: benchNames,
  queries: benchQueries,
  stores: benchStores,
  web: benchWeb,
};

async function main(names: string[]): Promise<void> {
  const unknown = names.find((name) => !Object.hasOwn(BENCHMARKS, name));
  if (unknown) throw new Error(`"${unknown}" is none of: ${Object.keys(BENCHMARKS).join(', ')}`);
  console.log(`Node ${process.versions.node}, ${cpus().length} × ${cpus()[0].model}`);
  for (const name of names.length > 0 ? names : Object.keys(BENCHMARKS)) await BENCHMARKS[name]();
}

main(process.argv.slice(2))
  .catch((error: Error) => {
    console.error(error.message);
    process.exitCode = 1;
  })
  .finally(cleanUp);
