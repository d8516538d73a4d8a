import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { referencePage } from '../dist/cli/settings/reference.js';
import { ROOT } from './run.mjs';

writeFileSync(join(ROOT, 'docs/reference/settings.md'), referencePage());
