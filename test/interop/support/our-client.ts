import { join } from 'node:path';
import { ROOT } from '../../support/spanline';

/** The built `spanline-client` package. This folder is a package of its own, so no name reaches it. */
export const ourClient = require(join(ROOT, 'client'));
