import type { Server, Socket } from 'node:net';
import { Server as TlsServer } from 'node:tls';
import type { ServiceContext } from '../context';
import { PORTS, type Port } from '../ports';
import type { Sender } from './latest-failures';
import type { RejectionCause } from './rejections';
import { describeRequest, mayCarrySpans } from './span-requests';

const HTTP2_PREFACE = 'PRI * HTTP/2';
/** A handshake record, and the first byte of every version. */
const TLS_HELLO = '\x16\x03';
const MAX_HEAD_BYTES = 2048;

type Context = Pick<ServiceContext, 'onRejection' | 'portOffset'>;

/** Reports the connections to one port that fail before any request is read. */
export class ConnectionFailures {
  constructor(
    private readonly context: Context,
    private readonly port: Port,
  ) {}

  /** Browsers try TLS on the UI's port by themselves, so only gRPC is sure to be a sender there. */
  report(cause: RejectionCause, reason: string, sender: Sender): void {
    const { protocol, isCollectorPort } = this.port;
    if (!protocol || (!isCollectorPort && cause !== 'wrong_protocol')) return;
    this.context.onRejection({ protocol, cause, unit: 'connection', reason, sender });
  }

  watchLimit(server: Server): void {
    server.on('drop', (dropped) => {
      const reason = `${this.#name} has ${server.maxConnections} connections.`;
      this.report('too_many_connections', reason, { address: dropped?.remoteAddress });
    });
  }

  /** By each socket's error, since a listener for `clientError` would replace Node's responses. */
  watchHttp(server: Server): void {
    server.on(server instanceof TlsServer ? 'secureConnection' : 'connection', (socket: Socket) => {
      const address = socket.remoteAddress;
      socket.on('error', ({ rawPacket, message }: Error & { rawPacket?: Buffer }) => {
        if (!rawPacket) return;
        const { head, request, sender } = readHead(rawPacket, address);
        if (head.startsWith(HTTP2_PREFACE)) this.#reportHttp2(sender);
        else if (head.startsWith(TLS_HELLO)) this.#reportTls(sender);
        else if (request) this.report('malformed', `${request}: ${message}.`, sender);
      });
    });
  }

  /** @param bytes the first that came to a gRPC port */
  checkGrpc(bytes: Buffer, address: string | undefined): void {
    const { head, request, sender } = readHead(bytes, address);
    if (head.startsWith(TLS_HELLO)) this.#reportTls(sender);
    else if (request) this.reportHttp(request, sender);
  }

  #reportHttp2(sender: Sender): void {
    const [otlp, jaeger] = [PORTS.otlpGrpc, PORTS.jaegerGrpc].map(this.#numberOf);
    const advice = `The gRPC ports are ${otlp} for OTLP and ${jaeger} for Jaeger.`;
    this.report('wrong_protocol', `${this.#name} got HTTP/2, as gRPC uses. ${advice}`, sender);
  }

  reportHttp(request: string, sender: Sender): void {
    const [otlp, jaeger] = [PORTS.otlpHttp, PORTS.jaegerHttp].map(this.#numberOf);
    const advice = `The HTTP ports are ${otlp} for OTLP and ${jaeger} for Jaeger.`;
    this.report(
      'wrong_protocol',
      `${this.#name} is for gRPC, and got ${request}. ${advice}`,
      sender,
    );
  }

  #reportTls(sender: Sender): void {
    this.report('tls_unexpected', `${this.#name} got a TLS handshake.`, sender);
  }

  get #name(): string {
    return `Port ${this.#numberOf(this.port)}`;
  }

  readonly #numberOf = ({ number }: Port): number => number + this.context.portOffset;
}

/** `request` describes an HTTP/1 request, if the bytes begin one that may carry spans. */
function readHead(
  bytes: Buffer,
  address: string | undefined,
): { head: string; request?: string; sender: Sender } {
  const [head] = bytes.toString('latin1', 0, MAX_HEAD_BYTES).split('\r\n\r\n');
  const [, method = '', path = ''] = /^([A-Z]+) (\/[^\s?]*)/.exec(head) ?? [];
  return {
    head,
    request: mayCarrySpans(method, path) ? describeRequest({ method, path }) : undefined,
    sender: { address, userAgent: /^user-agent: *(.*)/im.exec(head)?.[1] },
  };
}
