import { createPrivateKey, X509Certificate } from 'node:crypto';
import { createSecureContext } from 'node:tls';
import type { Log } from '../log';
import { type Closable, Resources } from '../shutdown';
import { StartupError } from '../startup-error';
import { readText, watchTextFile } from '../text-file';

/** One side of a connection, as Node's TLS options name it. `ca` verifies the other side. */
export interface Pems {
  readonly cert?: string;
  readonly key?: string;
  readonly ca?: string;
}

/** Each a path or PEM text, with the name of the setting that gave it. */
export type PemSources = Readonly<Record<keyof Pems, { setting: string; value?: string }>>;

const MAX_FILE_BYTES = 1024 * 1024;

export function isPemText(value: string): boolean {
  return value.includes('-----BEGIN ');
}

/** Keeps the last good certificate, key and authority, while their files are replaced. */
export class PemFiles implements Closable {
  current: Pems = {};
  /** Each is called when `current` has changed. */
  readonly watchers = new Set<() => void>();
  readonly #files = new Resources();
  #lastError: string | undefined;

  constructor(private readonly log: Pick<Log, 'info' | 'error'>) {}

  /** Whether the files hold what is in use. */
  get isValid(): boolean {
    return this.#lastError === undefined;
  }

  /** Changes to other sources. Rejects if they cannot be used, as `readPems` would. */
  async follow(sources: PemSources): Promise<void> {
    await this.#files.close();
    let reloading = Promise.resolve();
    const reload = (): void => {
      reloading = reloading.then(() => this.#reload(sources));
    };
    this.#use(await readPems(sources));
    for (const { value } of Object.values(sources)) {
      if (value === undefined || isPemText(value)) continue;
      const watcher = { maxBytes: MAX_FILE_BYTES, take: reload, onError: reload };
      this.#files.add(await watchTextFile(value, watcher));
    }
  }

  close(): Promise<void> {
    return this.#files.close();
  }

  async #reload(sources: PemSources): Promise<void> {
    try {
      const pems = await readPems(sources);
      this.#lastError = undefined;
      if (JSON.stringify(pems) === JSON.stringify(this.current)) return;
      this.#use(pems);
      this.log.info({ validTo: validTo(pems) }, 'Reloaded the certificates');
    } catch (error) {
      const reason = (error as Error).message;
      if (reason === this.#lastError) return;
      this.#lastError = reason;
      this.log.error({ reason }, 'The certificates cannot be used, so the last good ones stay');
    }
  }

  #use(pems: Pems): void {
    this.current = pems;
    this.#lastError = undefined;
    for (const watcher of this.watchers) watcher();
  }
}

/** Rejects with a `StartupError` that names the wrong setting. */
export async function readPems(sources: PemSources): Promise<Pems> {
  const { cert, key, ca } = sources;
  if ((cert.value === undefined) !== (key.value === undefined)) {
    throw new StartupError(`${cert.setting} and ${key.setting} go together. Set both.`);
  }
  const checkCertificate = (pem: string): unknown => new X509Certificate(pem);
  const pems = {
    cert: await readPem(cert, 'a certificate', checkCertificate),
    key: await readPem(key, 'a key without a passphrase', (pem) =>
      createSecureContext({ key: pem }),
    ),
    ca: await readPem(ca, 'a certificate', checkCertificate),
  };
  try {
    createSecureContext(pems);
    // OpenSSL takes a key of another type than the certificate's for a second identity.
    if (pems.cert && pems.key) assertPair(pems.cert, pems.key);
  } catch {
    throw new StartupError(`${key.setting} is not the key of the certificate in ${cert.setting}.`);
  }
  return pems;
}

async function readPem(
  { setting, value }: PemSources['cert'],
  what: string,
  check: (pem: string) => unknown,
): Promise<string | undefined> {
  if (value === undefined) return undefined;
  const place = isPemText(value) ? setting : `${setting} (${value})`;
  const pem = isPemText(value)
    ? value
    : await readText(value, MAX_FILE_BYTES).catch(({ message }: Error) => {
        throw new StartupError(`${place} cannot be read: ${message}.`);
      });
  try {
    if (!isPemText(pem)) throw new Error();
    check(pem);
    return pem;
  } catch {
    throw new StartupError(`${place} must hold ${what}, in PEM.`);
  }
}

function assertPair(cert: string, key: string): void {
  if (!new X509Certificate(cert).checkPrivateKey(createPrivateKey(key))) throw new Error();
}

function validTo({ cert }: Pems): string | undefined {
  return cert && new X509Certificate(cert).validTo;
}
