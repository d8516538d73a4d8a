import { generate } from 'selfsigned';

const ALT_NAMES = [
  { type: 2 as const, value: 'localhost' },
  { type: 7 as const, ip: '127.0.0.1' },
];

/** A new self-signed certificate for loopback, which is also the authority that vouches for it. */
export async function loopbackIdentity(): Promise<{ ca: string; cert: string; key: string }> {
  const { cert, private: key } = await generate([{ name: 'commonName', value: 'localhost' }], {
    keyType: 'ec',
    algorithm: 'sha256',
    extensions: [
      { name: 'basicConstraints', cA: true },
      { name: 'subjectAltName', altNames: ALT_NAMES },
    ],
  });
  return { ca: cert, cert, key };
}

/** A new authority, which signs certificates for loopback that suit servers and clients. */
export async function newAuthority(name: string) {
  const options = { keyType: 'ec', algorithm: 'sha256' } as const;
  const root = await generate([{ name: 'commonName', value: name }], {
    ...options,
    extensions: [{ name: 'basicConstraints', cA: true }],
  });
  return {
    ca: root.cert,
    async issue(value: string): Promise<{ cert: string; key: string }> {
      const { cert, private: key } = await generate([{ name: 'commonName', value }], {
        ...options,
        ca: { key: root.private, cert: root.cert },
        extensions: [{ name: 'subjectAltName', altNames: ALT_NAMES }],
      });
      return { cert, key };
    },
  };
}
