/**
 * The attribute names that Spanline understands. Each list has OpenTelemetry's current name first,
 * then its older ones, then those of OpenTracing, Zipkin and other tracers. Readers take the first
 * that a span has.
 */
export const ATTRIBUTE_NAMES = {
  httpRoute: ['http.route'],
  httpStatusCode: ['http.response.status_code', 'http.status_code'],
  url: ['url.full', 'http.url', 'http.target', 'url.path', 'http.path'],

  databaseSystem: ['db.system.name', 'db.system', 'db.type'],
  databaseName: ['db.namespace', 'db.name', 'db.instance'],
  databaseStatement: ['db.query.text', 'db.statement', 'sql.query'],

  messagingSystem: ['messaging.system'],
  messagingDestination: [
    'messaging.destination.template',
    'messaging.destination.name',
    'messaging.destination',
    'message_bus.destination',
  ],

  peerService: ['service.peer.name', 'peer.service'],
  /** Resource attributes that identify a host, the most reliable first. */
  host: ['host.id', 'host.ip', 'ip', 'net.host.ip', 'host.name', 'hostname'],

  errorMessage: ['exception.message', 'error.message', 'error.msg'],
  errorType: ['exception.type', 'error.kind', 'error.type'],
} satisfies Record<string, string[]>;
