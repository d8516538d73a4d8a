import type { Suggestion, Suggestions } from '../../../../analysis/query-api/answers';
import { type Completion, completionAt } from '../../../../query-language/completion';
import { MAX_QUERY_LENGTH } from '../../../../query-language/parse';
import { getJson } from '../../api/request';
import { useRequest } from '../../api/use-request';

export interface Typing {
  readonly text: string;
  readonly caret: number;
}

const LIMIT = '50';
const PAUSE_MS = 60;

/** While an answer is awaited, the one before is narrowed, so that the list does not flicker. */
export function useSuggestions({ text, caret }: Typing, isEnabled: boolean): Suggestion[] {
  const completion = completionAt(text, caret);
  const topic = topicOf(completion);
  const shouldFetch = isEnabled && text.length <= MAX_QUERY_LENGTH;
  // A failure only means no suggestions: the search itself will say what is wrong.
  const { value } = useRequest(shouldFetch ? `${caret} ${text}` : '', async (signal) => {
    if (!shouldFetch) return undefined;
    await new Promise((resolve) => setTimeout(resolve, PAUSE_MS));
    const parameters = { q: text, position: String(caret), limit: LIMIT };
    const answer = await getJson<Suggestions>('complete', parameters, signal);
    return { ...answer, topic };
  });
  if (!shouldFetch || value?.topic !== topic) return [];
  const prefix = completion.prefix.toLowerCase();
  return value.suggestions.filter(({ label }) => label.toLowerCase().startsWith(prefix));
}

/** A key is followed by its likeliest operator, and a value at the end by a space. */
export function accepting({ text, caret }: Typing, { insert }: Suggestion): Typing {
  const { type, from, to } = completionAt(text, caret);
  const rest = text.slice(to);
  let head = text.slice(0, from) + insert;
  if (type === 'value') head += /^[\s)]/.test(rest) ? '' : ' ';
  else if (!/^\s*(?:!=|[=<>])/.test(rest)) {
    head += /^(?:duration|trace\.duration|trace\.spans)$/.test(insert) ? '>' : '=';
    return { text: head + rest.replace(/^(?=[^\s)])/, ' '), caret: head.length };
  }
  return { text: head + rest, caret: head.length };
}

function topicOf(completion: Completion): string {
  return JSON.stringify([completion.service, completion.type === 'value' && completion.key]);
}
