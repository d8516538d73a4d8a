import { splitAddress } from '../../proto/peer-names';
import { type EdgeEnds, type GraphNode, OTHERS } from './chart-types';

/** Today's name of each database and messaging system that has had others. */
const OLDER_SYSTEM_NAMES = {
  postgresql: ['postgres', 'pg'],
  'microsoft.sql_server': ['mssql'],
  'oracle.db': ['oracle'],
  'aws.dynamodb': ['dynamodb'],
  'aws.redshift': ['redshift'],
  'azure.cosmosdb': ['cosmosdb'],
  'gcp.spanner': ['spanner'],
  'ibm.db2': ['db2'],
  'ibm.informix': ['informix'],
  'ibm.netezza': ['netezza'],
  'sap.hana': ['hanadb'],
  'sap.maxdb': ['maxdb'],
  'actian.ingres': ['ingres'],
  'softwareag.adabas': ['adabas'],
  'intersystems.cache': ['cache', 'intersystems_cache'],
  firebirdsql: ['firebird'],
  h2database: ['h2'],
  sqlite: ['sqlite3'],
  aws_sqs: ['aws.sqs', 'amazonsqs'],
  'aws.sns': ['aws_sns'],
  servicebus: ['azure_servicebus'],
  eventhubs: ['azure_eventhubs'],
};
const SYSTEMS = new Map(
  Object.entries(OLDER_SYSTEM_NAMES).flatMap(([name, older]) =>
    [name, ...older].map((each) => [each, name] as const),
  ),
);
const KUBERNETES_HOST = /^([^.]+)\.[^.]+\.svc(?:\.|$)/;

/**
 * Finds the nodes of a graph that are one thing under two names. It needs the whole graph, so it runs
 * when that is read, and works on counts of any age.
 */
export class SameNodes {
  readonly #services: Set<string>;
  /** By type and `currentName`: the one spelling in use, or the current one if there are several. */
  readonly #spellings = new Map<string, string>();
  /** By service and system: the only database of it that the service names, or null for several. */
  readonly #onlyDatabases = new Map<string, string | null>();

  /** @param services those that have spans, with or without an edge */
  constructor(edges: Iterable<EdgeEnds>, services: Iterable<string>) {
    this.#services = new Set(services);
    for (const { from, fromType, to, toType } of edges) {
      this.#note({ name: from, type: fromType });
      this.#note({ name: to, type: toType });
      if (toType !== 'database' || !to.includes('/')) continue;
      const [key, name] = [`${systemOf(to)}/${from}`, currentName(to)];
      const known = this.#onlyDatabases.get(key);
      this.#onlyDatabases.set(key, known === undefined || known === name ? name : null);
    }
  }

  /** The node as which one end of an edge is drawn. */
  resolve(node: GraphNode, otherEnd: string): GraphNode {
    const { name, type } = node;
    if (type === 'service' || name === OTHERS) return node;
    if (type === 'external') {
      // These are the calls that never reached the service, or whose span it has not sent.
      const { host } = splitAddress(name);
      const names = [name, host, KUBERNETES_HOST.exec(host)?.[1]];
      const service = names.find((each) => each !== undefined && this.#services.has(each));
      return service === undefined ? node : { name: service, type: 'service' };
    }
    // A pool's span often has only the system, where the queries on its connections have the database.
    const isNameless = type === 'database' && !name.includes('/');
    const only = isNameless && this.#onlyDatabases.get(`${systemOf(name)}/${otherEnd}`);
    return { name: this.#spellings.get(`${type} ${only || currentName(name)}`) ?? name, type };
  }

  #note({ name, type }: GraphNode): void {
    if (type === 'service') this.#services.add(name);
    else if (type !== 'external') {
      const current = currentName(name);
      const known = this.#spellings.get(`${type} ${current}`) ?? name;
      this.#spellings.set(`${type} ${current}`, known === name ? name : current);
    }
  }
}

function systemOf(name: string): string {
  const [system] = name.split('/', 1);
  return SYSTEMS.get(system.toLowerCase()) ?? system;
}

/** PostgreSQL's namespace may be `database|schema`. */
function currentName(name: string): string {
  const system = systemOf(name);
  const rest = name.replace(/^[^/]*/, '');
  return system + (system === 'postgresql' ? rest.split('|', 1)[0] : rest);
}
