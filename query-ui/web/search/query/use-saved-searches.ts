import type { SavedSearchesAnswer } from '../../../../analysis/query-api/answers';
import { getJson } from '../../api/request';
import { useRequest } from '../../api/use-request';

export interface SavedOffer {
  readonly type: 'saved';
  readonly label: string;
  /** It replaces the whole text. */
  readonly insert: string;
  readonly description?: string;
}

/** Those whose name holds the text. They are read whenever typing starts, since settings reload. */
export function useSavedSearches(text: string, isTyping: boolean): SavedOffer[] {
  const { value } = useRequest(String(isTyping), async (signal) =>
    isTyping ? getJson<SavedSearchesAnswer>('searches', {}, signal) : undefined,
  );
  const typed = text.trim().toLowerCase();
  return ((isTyping && value?.searches) || [])
    .filter(({ name }) => name.toLowerCase().includes(typed))
    .map(({ name, query, description }) => ({
      type: 'saved',
      label: name,
      // A text box drops line breaks, which would join two conditions.
      insert: query.replace(/\s*\n\s*/g, ' '),
      description,
    }));
}
