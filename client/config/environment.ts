import { readFileSync } from 'node:fs';
import { percentDecode } from '../propagation/header-text';
import { isAddress } from '../remote-config/endpoint';

/**
 * Reads environment variables. A bad one is reported and ignored, never thrown: whoever deploys a
 * program can set them, and Kubernetes sets `JAEGER_AGENT_PORT` to a URL all by itself.
 */
export class Environment {
  constructor(
    readonly env: Readonly<Record<string, string | undefined>>,
    readonly warn: (message: string) => void,
  ) {}

  /** Whether any variable with this prefix is set. */
  hasAny(prefix: string): boolean {
    return Object.keys(this.env).some((name) => name.startsWith(prefix) && this.env[name]?.trim());
  }

  /** Of several names, the first that is set and not empty counts. */
  text(...names: string[]): string | undefined {
    return this.parsed(names, '', (text) => text);
  }

  /** `a,b`, with any spaces. */
  list(name: string): string[] {
    return (this.text(name) ?? '').split(/[\s,]+/).filter(Boolean);
  }

  /** Like `text`, but spaces may be a part of it. The line break of a secret's file may not. */
  secret(...names: string[]): string | undefined {
    return names.map((name) => this.env[name]?.replace(/[\r\n]+$/, '')).find(Boolean);
  }

  flag(...names: string[]): boolean | undefined {
    return this.parsed(names, 'true or false', (text) => {
      if (/^(true|1|yes|on)$/i.test(text)) return true;
      return /^(false|0|no|off)$/i.test(text) ? false : undefined;
    });
  }

  number(name: string, max = Number.MAX_SAFE_INTEGER): number | undefined {
    const expected =
      max === Number.MAX_SAFE_INTEGER
        ? 'a number that is not negative'
        : `a number from 0 to ${max}`;
    return this.parsed([name], expected, (text) =>
      Number(text) >= 0 && Number(text) <= max ? Number(text) : undefined,
    );
  }

  count(...names: string[]): number | undefined {
    return this.parsed(names, 'a whole number that is not negative', (text) =>
      /^\d{1,15}$/.test(text) ? Number(text) : undefined,
    );
  }

  port(...names: string[]): number | undefined {
    return this.parsed(names, 'a port', (text) =>
      /^[1-9]\d*$/.test(text) && Number(text) <= 65_535 ? Number(text) : undefined,
    );
  }

  url(...names: string[]): string | undefined {
    return this.parsed(names, 'a URL that starts with http:// or https://', (text) =>
      /^https?:\/\//i.test(text) && URL.canParse(text) ? text : undefined,
    );
  }

  /** A part of an address, which must make a URL that can be polled. */
  address(part: 'host' | 'hostPort', ...names: string[]): string | undefined {
    const expected = part === 'host' ? 'a host name or an IP address' : 'a host and a port';
    return this.parsed(names, expected, (text) => (isAddress({ [part]: text }) ? text : undefined));
  }

  oneOf<Choice extends string>(choices: readonly Choice[], ...names: string[]): Choice | undefined {
    return this.parsed(names, `one of ${choices.join(', ')}`, (text) =>
      choices.find((choice) => choice === text.toLowerCase()),
    );
  }

  /** The content of the file that it names. */
  file(...names: string[]): Buffer | undefined {
    return this.parsed(names, 'a file that can be read', (path) => {
      try {
        return readFileSync(path);
      } catch {
        return undefined;
      }
    });
  }

  /** `a=1,b=2`. A value may hold `=`. */
  pairs(
    names: string[],
    decode: (value: string) => string | undefined = percentDecode,
  ): Record<string, string> {
    const name = names.find((each) => this.env[each]?.trim());
    const entries = (this.text(...names) ?? '').split(',').flatMap((entry) => {
      const equals = entry.indexOf('=');
      const key = entry.slice(0, Math.max(equals, 0)).trim();
      if (key === '' && entry.trim() !== '')
        this.warn(`Ignoring an entry of ${name} that is not key=value.`);
      const value = key === '' ? undefined : decode(entry.slice(equals + 1).trim());
      return value === undefined ? [] : [[key, value]];
    });
    return Object.fromEntries(entries);
  }

  /** The warning does not quote the value, which may hold a secret. */
  parsed<Value>(
    names: string[],
    expected: string,
    parse: (text: string) => Value | undefined,
  ): Value | undefined {
    for (const name of names) {
      const text = this.env[name]?.trim();
      if (!text) continue;
      const value = parse(text);
      if (value !== undefined) return value;
      this.warn(`Ignoring ${name}, which must be ${expected}.`);
    }
    return undefined;
  }
}
