import type { Pems } from '../../service/tls/pem-files';
import { CommandError, reasonOf } from '../terminal/terminal';

interface Server {
  readonly name: string;
  readonly tls: Pems;
}

/** The request got no HTTP answer. Another may. */
export class NoAnswer extends CommandError {}

/** How OpenSSL words a server's complaint about its client's certificate. */
const CERTIFICATE_ALERT = /alert (\w+ )?certificate|alert unknown ca|alert handshake failure/;

/** The server's certificate did not pass. Asking again would not help, so it is no `NoAnswer`. */
export function certificateError(
  { name, tls }: Server,
  error: NodeJS.ErrnoException,
): CommandError {
  const subject = `The certificate of ${name}`;
  switch (error.code) {
    case 'ERR_TLS_CERT_ALTNAME_INVALID': {
      const { cert } = error as { cert?: { subjectaltname?: string } };
      const names = cert?.subjectaltname?.replace(/(DNS|IP Address):/g, '').slice(0, 300);
      return new CommandError(`${subject} is for ${names ?? 'another name'}. Use that in --url.`);
    }
    case 'CERT_HAS_EXPIRED':
    case 'CERT_NOT_YET_VALID':
      return new CommandError(
        `${subject} is out of date. Renew it, or check this machine's clock.`,
      );
    default:
      return new CommandError(
        `${subject} is not trusted: ${error.message.split(';')[0]}. ` +
          `Pass the authority that signed it with --ca${tls.ca ? ', in place of this one' : ''}.`,
      );
  }
}

export function connectionError({ name, tls }: Server, error: NodeJS.ErrnoException): CommandError {
  const { code = '', message } = error;
  const certificateAdvice = `Pass ${tls.cert ? 'one that it trusts' : 'one'} with --cert and --key.`;
  if (CERTIFICATE_ALERT.test(message)) {
    return new CommandError(`${name} asks for a client certificate. ${certificateAdvice}`);
  }
  let reason = reasonOf(error);
  let advice = 'Start "spanline serve", or pass its address with --url.';
  if (code.startsWith('HPE_')) reason = 'that port does not speak HTTP/1.1';
  if (code === 'EPROTO' || code === 'ERR_SSL_WRONG_VERSION_NUMBER') {
    [reason, advice] = ['that port does not speak TLS', 'Begin --url with http://.'];
  }
  // A Node server gives no reason for either: it hangs up.
  if ((code === 'ECONNRESET' || code === 'EPIPE') && message !== 'aborted') {
    if (name.startsWith('http:')) advice = 'If it uses TLS, begin --url with https://.';
    else advice = `It may want a client certificate. ${certificateAdvice}`;
  }
  return new NoAnswer(`No answer from ${name}: ${reason}. ${advice}`);
}
