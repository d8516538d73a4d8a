import { formatValue, termOf } from '../../../../query-language/print';
import type { Changes } from '../../navigation/history';
import type { SpanKeys } from '../state/span-keys';

/** Jaeger's links name one span by its id, or give words and `key=value`s of which any may match. */
export function fromUiFind(text: string, keys: SpanKeys): Changes {
  if (keys.nodeOf(text.trim())) return { span: text.trim() };
  const terms = (text.match(/"[^"]+"|[^\s"]+/g) ?? []).map((term) => term.replaceAll('"', ''));
  const conditions = terms.map((term) => {
    const [, key, value] = /^([^=]+)=(.+)$/.exec(term) ?? [];
    return key ? termOf(key, value) : spellWord(term);
  });
  return { q: conditions.join(' OR ') };
}

/** Standing alone, `a:b` and `-a` need the quotes that a value can do without. */
function spellWord(word: string): string {
  const spelled = formatValue(word);
  return spelled === word && /^[-+]|:/.test(word) ? `"${word}"` : spelled;
}
