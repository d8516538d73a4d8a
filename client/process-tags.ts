import { hostname, networkInterfaces } from 'node:os';
import { CLIENT_ID_TAG } from '../proto/jaeger/conventions';

/** The tags that describe this process, under jaeger-client's names. */
export function processTags(
  customTags: Record<string, unknown> | undefined,
  uuid: string,
): Record<string, unknown> {
  return {
    ...customTags,
    'jaeger.version': `Node-spanline-${VERSION}`,
    hostname: customTags?.hostname || hostname(),
    ip: customTags?.ip || ownAddress(),
    [CLIENT_ID_TAG]: uuid,
  };
}

function ownAddress(): string {
  try {
    const addresses = Object.values(networkInterfaces()).flat();
    return (
      addresses.find((each) => each?.family === 'IPv4' && !each.internal)?.address ?? '0.0.0.0'
    );
  } catch {
    return '0.0.0.0'; // some sandboxes refuse to list interfaces
  }
}

/** A constant, because the client reads no file when it loads. A test checks it. */
export const VERSION = '0.1.0';
