import { existsSync } from 'node:fs';
import { hostPort, Peer } from './peer';

// Debian puts it where only root's PATH looks.
const COMMAND = existsSync('/usr/sbin/dnsmasq') ? '/usr/sbin/dnsmasq' : 'dnsmasq';
const ALONE = '--no-daemon --conf-file=/dev/null --no-resolv --no-hosts --local=/#/'.split(' ');

/** A real DNS server on loopback, which knows the given records and asks nobody else. */
export async function startDnsmasq() {
  let records: string[] = [];
  const peer = await Peer.start(
    COMMAND,
    (ports) => [
      ...ALONE,
      ...['--listen-address=127.0.0.1', '--bind-interfaces', `--port=${ports.port(5353)}`],
      ...records,
    ],
    /started, version/,
  );
  return {
    address: hostPort(peer, 5353),
    stop: () => peer.stop(),
    /** It reads records only at its start, so each change is also a short outage. */
    serve(next: string[]): Promise<void> {
      records = next;
      return peer.restart();
    },
  };
}
