import { hostname, networkInterfaces } from 'node:os';
import { VERSION } from './version';

/** The tags that describe this process, under jaeger-client's names. */
export function processTags(
  given: Record<string, unknown> | undefined,
  uuid: string,
): Record<string, unknown> {
  return {
    ...given,
    'jaeger.version': `Node-spanline-${VERSION}`,
    hostname: given?.hostname || hostname(),
    ip: given?.ip || ownAddress(),
    'client-uuid': uuid,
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
