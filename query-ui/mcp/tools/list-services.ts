import { SPAN_KIND_NAMES } from '../../../proto/span';
import { quote, section } from '../format';
import { checkService, defineTool, optionalText, type ToolContext } from './tool';

const MAX_NAMES = 150;
const MAX_KEYS = 100;
const MAX_KEYS_READ = 1000;
const NARROW = 'Narrow the list with "containing".';

export const listServices = defineTool({
  name: 'list_services',
  title: 'List services and operations',
  description:
    'Lists the services that have sent spans. With a service, lists its operations and the ' +
    'attribute keys of its recent spans: the names that a query can use.',
  takes: {
    service: optionalText("A service's exact name"),
    containing: optionalText('Only names with this text, in any case'),
  },
  async answer({ service, containing = '' }, tool) {
    const fits = (name: string): boolean => name.toLowerCase().includes(containing.toLowerCase());
    const lines = await (service ? namesIn(tool, service, fits) : services(tool, fits));
    if (lines.length > 0) return lines.slice(1);
    await checkService(tool, service);
    return [containing ? `No name contains ${quote(containing)}.` : 'No spans are stored yet.'];
  },
});

async function services(
  { queries, context }: ToolContext,
  fits: (name: string) => boolean,
): Promise<string[]> {
  const { items, truncated } = await queries.services(context);
  const title = `Services${truncated ? ` (${truncated})` : ''}:`;
  return section(title, items.filter(fits), (name) => quote(name), MAX_NAMES, NARROW);
}

async function namesIn(
  { queries, context }: ToolContext,
  service: string,
  fits: (name: string) => boolean,
): Promise<string[]> {
  const { items, truncated } = await queries.operations(context, service);
  const keys = await queries.tagKeys(context, { service, limit: MAX_KEYS_READ });
  return [
    ...section(
      `Operations, each with its kind${truncated ? ` (${truncated})` : ''}:`,
      items.filter(({ name }) => fits(name)),
      ({ name, kind }) => `${quote(name)} ${SPAN_KIND_NAMES[kind]}`.trimEnd(),
      MAX_NAMES,
      NARROW,
    ),
    ...section('Attribute keys:', keys.texts.filter(fits), (key) => quote(key), MAX_KEYS, NARROW),
  ];
}
