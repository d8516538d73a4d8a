import { Option } from 'commander';
import { httpUrlLike } from '../settings/values';

const DEFAULT_URL = 'http://localhost:16686';

export function urlOption(description: string): Option {
  return new Option('--url <url>', description)
    .env('SPANLINE_URL')
    .default(new URL(DEFAULT_URL), DEFAULT_URL)
    .argParser((value) => httpUrlLike(DEFAULT_URL, value));
}
