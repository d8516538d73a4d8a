import { cpSync, readdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import type { Span } from '../../proto/span';
import { openSqliteWriter } from '../../store/sqlite/sqlite-writer';
import { Spanline, temporaryFolder } from './spanline';

/** Two servers over copies of one store. In the second, the file that holds `lost` is damaged. */
export async function intactAndDamaged(kept: Span, lost: Span): Promise<Spanline[]> {
  const [dataFolder, copy] = [temporaryFolder(), temporaryFolder()];
  const writer = await openSqliteWriter({ dataFolder, maxSegmentBytes: 1 });
  await writer.write([kept]);
  await writer.write([lost]);
  await writer.close();
  cpSync(dataFolder, copy, { recursive: true });
  const segments = readdirSync(join(copy, 'segments')).filter((name) => name.endsWith('.sqlite'));
  writeFileSync(join(copy, 'segments', segments.sort()[1]), 'x'.repeat(5000), { flag: 'r+' });
  // A collector leaves this file while it rebuilds damaged rollups.
  writeFileSync(join(copy, 'rollups.sqlite.rebuilding'), '');
  // With no collector, nothing repairs the files.
  return Promise.all([dataFolder, copy].map((data) => Spanline.start(['query', '--data', data])));
}
