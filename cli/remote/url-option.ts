import type { Option } from 'commander';
import { httpUrlLike, setting } from '../options/setting';

const DEFAULT_URL = 'http://localhost:16686';

export function urlOption(description: string): Option {
  return setting('--url <url>', description)
    .default(new URL(DEFAULT_URL), DEFAULT_URL)
    .argParser((value) => httpUrlLike(DEFAULT_URL, value));
}
