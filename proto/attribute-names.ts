/**
 * The attribute names that Spanline understands. Each list has OpenTelemetry's current name first,
 * then its older ones, then those of OpenTracing, Zipkin and other tracers. Readers take the first
 * that a span has.
 */
export const ATTRIBUTE_NAMES = {
  httpRoute: ['http.route'],
  httpStatusCode: ['http.response.status_code', 'http.status_code'],
  grpcStatusCode: ['rpc.response.status_code', 'rpc.grpc.status_code', 'grpc.status_code'],
  url: ['url.full', 'http.url', 'http.target', 'url.path', 'http.path'],
  fullUrl: ['url.full', 'http.url'],

  /** On a client's span. Some of these may end in a port. */
  serverHost: ['server.address', 'net.peer.name', 'http.host', 'peer.hostname'],
  serverPort: ['server.port', 'net.peer.port', 'peer.port'],
  peerIp: ['network.peer.address', 'net.sock.peer.addr', 'net.peer.ip'],
  peerPort: ['network.peer.port', 'net.sock.peer.port', 'net.peer.port'],
  rpcService: ['rpc.service'],

  databaseSystem: ['db.system.name', 'db.system', 'db.type'],
  databaseName: ['db.namespace', 'db.name', 'db.instance'],
  databaseStatement: ['db.query.text', 'db.statement', 'sql.query'],

  messagingSystem: ['messaging.system'],
  messagingOperation: [
    'messaging.operation.type',
    'messaging.operation',
    'messaging.operation.name',
  ],
  messagingTemplate: ['messaging.destination.template', 'messaging.source.template'],
  /** A destination is temporary if any of these is true. */
  messagingTemporary: [
    'messaging.destination.temporary',
    'messaging.destination.anonymous',
    'messaging.source.temporary',
    'messaging.source.anonymous',
    'messaging.temp_destination',
  ],
  messagingDestination: [
    'messaging.destination.name',
    'messaging.source.name',
    'messaging.destination',
    'message_bus.destination',
  ],

  peerService: ['service.peer.name', 'peer.service'],
  /** Resource attributes that identify a host, the most reliable first. */
  host: ['host.id', 'host.ip', 'ip', 'net.host.ip', 'host.name', 'hostname'],

  environment: ['deployment.environment.name', 'deployment.environment'],
  version: ['service.version'],

  errorMessage: ['exception.message', 'error.message', 'error.msg'],
  errorType: ['exception.type', 'error.kind', 'error.type'],
  errorStack: ['exception.stacktrace', 'error.stack', 'error.object'],
} satisfies Record<string, string[]>;
