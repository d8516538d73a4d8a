import { readFile } from 'node:fs/promises';

const MAX_DOMAINS = 32;

/** How the system completes a short name. Node applies it to addresses, but not to SRV records. */
export interface SearchRules {
  readonly domains: readonly string[];
  /** A name with fewer dots is tried under the domains first. */
  readonly dots: number;
}

/** @param localDomain the variable `LOCALDOMAIN`, which takes the place of the file's domains */
export async function systemSearchRules(localDomain: string | undefined): Promise<SearchRules> {
  const text = await readFile('/etc/resolv.conf', 'utf8').catch(() => '');
  return parseResolvConf(localDomain === undefined ? text : `${text}\nsearch ${localDomain}`);
}

export function parseResolvConf(text: string): SearchRules {
  let domains: string[] = [];
  let dots = 1;
  for (const line of text.split('\n')) {
    const [keyword, ...words] = line
      .replace(/[#;].*/s, '')
      .trim()
      .split(/\s+/);
    if (keyword === 'search' || keyword === 'domain') domains = words;
    if (keyword !== 'options') continue;
    for (const word of words) dots = Number(/^ndots:(\d{1,2})$/.exec(word)?.[1] ?? dots);
  }
  const names = domains.map((domain) => domain.replace(/^\.+|\.+$/g, '')).filter(Boolean);
  return { domains: names.slice(0, MAX_DOMAINS), dots };
}

/** The full names to try, in order. One that ends in a dot is full already. */
export function candidatesFor(name: string, { domains, dots }: SearchRules): string[] {
  if (name.endsWith('.')) return [name.slice(0, -1)];
  const completed = domains.map((domain) => `${name}.${domain}`);
  return name.split('.').length > dots ? [name, ...completed] : [...completed, name];
}
