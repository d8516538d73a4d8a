import { isIP, isIPv6 } from 'node:net';

export interface HostAndPort {
  /** A name or an address, with no brackets. */
  readonly host: string;
  readonly port?: number;
}

/** Whether it can be the host of a URL, once an IPv6 address has its brackets. */
export function isHost(text: string): boolean {
  if (isIP(text)) return !text.includes('%');
  return (
    text.length <= 254 && /^[\w-]+(\.[\w-]+)*\.?$/.test(text) && URL.canParse(`http://${text}`)
  );
}

/** Reads `name`, `name:53`, `::1` or `[::1]:53`. Undefined if it is none of these. */
export function parseHostAndPort(text: string): HostAndPort | undefined {
  if (isHost(text)) return { host: text };
  const [, bracketed, plain, digits] = /^(?:\[(.+)\]|([^:]+))(?::(\d{1,5}))?$/.exec(text) ?? [];
  const host = plain ?? (isIPv6(bracketed ?? '') ? bracketed : '');
  const port = digits === undefined ? undefined : Number(digits);
  if (!isHost(host) || port === 0 || (port ?? 0) > 65_535) return undefined;
  return { host, port };
}
