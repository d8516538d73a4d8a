import { defaultPort } from '../../middleware/http/client-span';
import { withoutBrackets } from '../../middleware/http/conventions';
import type { Hooks } from '../hooks';
import type { Operation } from '../operation';

export interface AwsRequest {
  readonly protocol?: string;
  readonly hostname?: string;
  readonly port?: number;
  readonly headers?: Readonly<Record<string, string>>;
}

/** Both outputs and errors have this. */
export interface AwsOutcome {
  readonly $metadata?: { readonly requestId?: string; readonly httpStatusCode?: number };
}

/** What becomes of one command. */
export interface CommandTrace {
  /** To send in place of the command's own. */
  readonly input?: object;
  /** Undefined if there is no span, or none yet. */
  readonly operation?: Operation;
  succeeded(output: never): void;
  failed(error: unknown): void;
}

/** The scope of a signature: `Credential=<key>/<date>/<region>/<service>/aws4_request`. */
const SIGNED_REGION = /\/\d{8}\/([^/]+)\/[^/]+\/aws4_request/;

/** One command, and the requests that carry it out. */
export class AwsCall {
  #lastRequest: AwsRequest | undefined;
  #requestCount = 0;

  constructor(
    private readonly hooks: Hooks,
    readonly service: string,
    readonly method: string,
  ) {}

  sawRequest(request: AwsRequest): void {
    this.#lastRequest = request;
    this.#requestCount++;
  }

  /** The usual span of a call, such as `S3.GetObject`. */
  startOperation(startUs?: number): Operation {
    return this.hooks.startOperation(`${this.service}.${this.method}`, 'client', { startUs });
  }

  /** Ends the operation with the command. */
  tracedBy(operation: Operation, input?: object): CommandTrace {
    return {
      input,
      operation,
      succeeded: (output: AwsOutcome) => this.describe(operation, output).end(output),
      failed: (error) => this.describe(operation, error as AwsOutcome).fail(error),
    };
  }

  describe(operation: Operation, outcome: AwsOutcome | undefined): Operation {
    if (!operation.isRecording) return operation;
    const { protocol, hostname, port, headers } = this.#lastRequest ?? {};
    return operation
      .set('rpc.system.name', 'aws-api')
      .set('rpc.service', this.service)
      .set('rpc.method', this.method)
      .set('server.address', hostname && withoutBrackets(hostname))
      .set('server.port', port ?? (protocol && defaultPort(protocol)))
      .set('cloud.region', SIGNED_REGION.exec(headers?.authorization ?? '')?.[1])
      .set('aws.request_id', outcome?.$metadata?.requestId)
      .set('http.response.status_code', outcome?.$metadata?.httpStatusCode)
      .set(
        'http.request.resend_count',
        this.#requestCount > 1 ? this.#requestCount - 1 : undefined,
      );
  }
}
