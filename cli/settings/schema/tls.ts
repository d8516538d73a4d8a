import { InvalidArgumentError } from 'commander';
import { PORTS } from '../../../service/ports';
import { isPemText, type PemSources } from '../../../service/tls/pem-files';
import { leaf, many, maskPem, one, type Role, type Setting, type ValuesOf } from '../setting';
import { oneOf, text } from '../values';

const TCP_PORTS = Object.values(PORTS)
  .filter(({ purpose }) => !purpose.includes('UDP'))
  .map(({ number }) => String(number));
/** Several lines, or Base64: of a PEM file, or of the DER inside one. */
const ENCODED_KEY = /\n|^LS0tLS1CRUdJTi|^M[A-Za-z\d+/= ]{63,}$/;
const CALLERS: Role[] = ['standalone agent', 'collector', 'query'];

function pem(meaning: string, roles?: Role[], unset?: string): Setting<string | undefined> {
  return one(pathOrPem, { takes: '<file>', meaning, roles, unset, mask: maskPem, reloads: true });
}

export const TLS_SETTINGS = {
  tlsCert: pem('turns TLS on for every TCP port: the certificate, then its intermediates'),
  tlsKey: pem('the key of --tls-cert'),
  tlsExcept: many(
    leaf((value) => Number(oneOf(TCP_PORTS)(value))),
    'commas',
    {
      takes: '<port>',
      meaning: 'a port that stays plain, by its usual number, such as 5778',
    },
  ),
  tlsClientCa: pem("senders to the collector's ports need a certificate from this authority", [
    'collector',
  ]),
  tlsCa: pem('the certificate authority (CA) of collectors', CALLERS, "Node's own list"),
  tlsClientCert: pem('the certificate that is presented to collectors', CALLERS),
  tlsClientKey: pem('the key of --tls-client-cert', CALLERS),
};

type Options = ValuesOf<typeof TLS_SETTINGS>;

/** A path is shown and logged, so a key in another form must not pass for one. */
function pathOrPem(value: string): string {
  if (isPemText(value) || !ENCODED_KEY.test(value)) return text(value);
  throw new InvalidArgumentError('It must be a path or PEM text. Is it still in Base64?');
}

export function listeningPemsOf(options: Options): PemSources {
  return {
    cert: { setting: 'tls.cert', value: options.tlsCert },
    key: { setting: 'tls.key', value: options.tlsKey },
    ca: { setting: 'tls.clientCa', value: options.tlsClientCa },
  };
}

export function outgoingPemsOf(options: Options): PemSources {
  return {
    cert: { setting: 'tls.clientCert', value: options.tlsClientCert },
    key: { setting: 'tls.clientKey', value: options.tlsClientKey },
    ca: { setting: 'tls.ca', value: options.tlsCa },
  };
}
