import type { JSX } from 'preact';
import { fieldTermOf } from '../../../../query-language/print';
import { fetchOperations } from '../../api/query-api';
import { useRequest } from '../../api/use-request';
import { type Choice, MAX_CHOICES, Picker } from '../../display/fields';
import { parsed, partsAbout, replacing } from './query-parts';

type Named = 'service' | 'operation';

interface Props {
  query: string;
  services: readonly string[];
  /** The lists are fetched again when this changes. */
  entryKey: string;
  onChange: (query: string) => void;
}

/** They hold no state: they show what the query says, and write into it. */
export function NamePickers({ query, services, entryKey, onChange }: Props): JSX.Element {
  const [service, operation] = [choiceIn(query, 'service'), choiceIn(query, 'operation')];
  const isKnown = service.name !== undefined && services.includes(service.name);
  const operations = useRequest(`${entryKey} ${isKnown && service.name}`, async (signal) =>
    isKnown ? fetchOperations(service.name ?? '', signal) : [],
  );

  function choose(field: Named, text: string): void {
    // Another service has other operations.
    const replaced: Named[] = field === 'service' && service.text ? [field, 'operation'] : [field];
    onChange(replacing(query, replaced, text ? [text] : []));
  }
  return (
    <>
      <Picker
        name="service"
        label="Service"
        value={service.text}
        choices={choicesOf('service', services, service.name)}
        onChange={(text) => choose('service', text)}
      />
      <Picker
        name="operation"
        label="Operation"
        value={operation.text}
        choices={choicesOf('operation', operations.value ?? [], operation.name)}
        disabled={!isKnown && !operation.text}
        onChange={(text) => choose('operation', text)}
      />
    </>
  );
}

/** There is no name if the query says more, as `service=web*` and `service!=db` do. */
function choiceIn(query: string, field: Named): { text: string; name?: string } {
  const text = partsAbout(query, field).join(' ');
  const condition = parsed(text);
  if (!('type' in condition && 'name' in condition)) return { text };
  return { text: fieldTermOf(field, condition.name), name: condition.name };
}

/** Names past the bound are reached by completion in the query box. */
function choicesOf(field: Named, names: readonly string[], chosen?: string): Choice[] {
  const listed = new Set(names.slice(0, MAX_CHOICES).concat(chosen ?? []));
  return [
    ['', `All ${field}s`],
    ...[...listed].map((name): Choice => [fieldTermOf(field, name), name]),
  ];
}
