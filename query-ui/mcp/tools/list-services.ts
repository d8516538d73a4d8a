import { SPAN_KIND_NAMES } from '../../../proto/span';
import type { TraceSource } from '../../api/trace-source';
import { section } from '../text/budget';
import { quote } from '../text/quoting';
import { optionalText } from './arguments';
import { checkService } from './look-ups';
import { defineTool } from './tool';

const MOST_NAMES = 150;
const MOST_KEYS = 100;
const MOST_KEYS_READ = 1000;
const NARROW = 'Narrow the list with "containing".';

export const listServices = defineTool({
  name: 'list_services',
  title: 'List services and operations',
  description:
    'Lists the services that have sent spans. With a service, lists its operations and the ' +
    'attribute keys of its recent spans: the names that a query can use.',
  scope: 'read',
  takes: {
    service: optionalText("A service's exact name"),
    containing: optionalText('Only names with this text, in any case'),
  },
  async answer({ service, containing = '' }, { source }) {
    const fits = (name: string): boolean => name.toLowerCase().includes(containing.toLowerCase());
    const lines = await (service ? namesIn(source, service, fits) : services(source, fits));
    if (lines.length > 0) return lines.slice(1);
    await checkService(source, service);
    return [containing ? `No name contains ${quote(containing)}.` : 'No spans are stored yet.'];
  },
});

async function services(source: TraceSource, fits: (name: string) => boolean): Promise<string[]> {
  const { items, notice } = await source.services();
  const title = `Services${notice ? ` (${notice})` : ''}:`;
  return section(title, items.filter(fits), MOST_NAMES, (name) => quote(name), NARROW);
}

async function namesIn(
  source: TraceSource,
  service: string,
  fits: (name: string) => boolean,
): Promise<string[]> {
  const { reader, signal } = source;
  const { items, notice } = await source.operations(service);
  const keys = await reader.tagKeys({ prefix: '', service, limit: MOST_KEYS_READ }, { signal });
  return [
    ...section(
      `Operations, each with its kind${notice ? ` (${notice})` : ''}:`,
      items.filter(({ name }) => fits(name)),
      MOST_NAMES,
      ({ name, kind }) => `${quote(name)} ${SPAN_KIND_NAMES[kind]}`.trimEnd(),
      NARROW,
    ),
    ...section('Attribute keys:', keys.texts.filter(fits), MOST_KEYS, (key) => quote(key), NARROW),
  ];
}
