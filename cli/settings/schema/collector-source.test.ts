import { InvalidArgumentError } from 'commander';
import fc from 'fast-check';
import { expect, it } from 'vitest';
import { collectorSource } from './collector-source';
import { hostAndPort } from './consul';

it.each([
  ['dns+traces:4318', 'such as dns+http://'],
  ['mdns+http://traces', 'srv+http://NAME or consul+http://SERVICE'],
  ['srv+http://_otlp._tcp.traces:80', 'takes no port'],
  ['consul+http://traces?tags=a', 'only tag, dc'],
  ['dns+https://traces?server-name=a/b', 'server-name must be a name'],
])('says what is wrong with %s', (value, reason) => {
  expect(() => collectorSource(value)).toThrow(reason);
});

it('reads any text, or says why not, and never shows a password', () => {
  const start = fc.constantFrom('', 'dns+', 'SRV+', 'consul+');
  const piece = fc.oneof(fc.constantFrom('a', ':1', '/', '?tag=x', '[::1]', '%', '.'), fc.string());
  fc.assert(
    fc.property(start, fc.array(piece, { maxLength: 4 }), (prefix, pieces) => {
      try {
        const { label } = collectorSource(`${prefix}http://me:secret@${pieces.join('')}`);
        expect(label).not.toContain('secret');
      } catch (error) {
        expect(error).toBeInstanceOf(InvalidArgumentError);
      }
    }),
  );
});

it('reads a host with and without a port, and no port that cannot be', () => {
  const hosts = fc.oneof(fc.ipV4(), fc.ipV6(), fc.domain());
  fc.assert(
    fc.property(hosts, fc.integer({ min: 1, max: 65_535 }), (host, port) => {
      const written = host.includes(':') ? `[${host}]` : host;
      expect(hostAndPort(host)).toEqual({ host });
      expect(hostAndPort(`${written}:${port}`)).toEqual({ host, port });
      for (const wrong of [0, 65_536, 'x'])
        expect(() => hostAndPort(`${written}:${wrong}`)).toThrow();
    }),
  );
});
