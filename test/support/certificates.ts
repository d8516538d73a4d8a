import { generate } from 'selfsigned';

/** A new self-signed certificate for loopback, which is also the authority that vouches for it. */
export async function loopbackIdentity(): Promise<{ ca: string; cert: string; key: string }> {
  const altNames = [
    { type: 2 as const, value: 'localhost' },
    { type: 7 as const, ip: '127.0.0.1' },
  ];
  const { cert, private: key } = await generate([{ name: 'commonName', value: 'localhost' }], {
    keyType: 'ec',
    algorithm: 'sha256',
    extensions: [
      { name: 'basicConstraints', cA: true },
      { name: 'subjectAltName', altNames },
    ],
  });
  return { ca: cert, cert, key };
}
