import express, { type Router } from 'express';
import { parseQuery } from '../../../query-language/parse';
import type { TagRequest } from '../../../store/store';
import { ApiError } from '../api-error';
import { parametersOf } from '../envelope';
import { boundedLimit, integer, required } from '../parameters';
import type { SourceFor } from '../trace-source';
import { LiveTails, TAIL_LIMITS, type TailLimits } from './live-tails';
import { answerSearch } from './search-answer';
import { suggest } from './suggestions';

const DEFAULT_TAG_TEXTS = 100;
const MAX_TAG_TEXTS = 1000;

export interface SearchLimits {
  readonly budgetMs?: number;
  readonly tail?: Partial<TailLimits>;
}

/** Under `/api`: the search, its completion and the live tail. See docs/search.md. */
export function searchRoutes(sourceFor: SourceFor, limits: SearchLimits = {}): Router {
  const router = express.Router();
  const tails = new LiveTails({ ...TAIL_LIMITS, ...limits.tail });

  router.get('/search', async (request, response) => {
    response.json(await answerSearch(sourceFor(response), parametersOf(request), limits.budgetMs));
  });

  router.get('/search/keys', async (request, response) => {
    const { reader, signal } = sourceFor(response);
    const found = await reader.tagKeys(tagRequestOf(parametersOf(request)), { signal });
    response.json({ keys: found.texts, complete: found.isComplete });
  });

  router.get('/search/values', async (request, response) => {
    const { reader, signal } = sourceFor(response);
    const parameters = parametersOf(request);
    const key = required(parameters, 'key');
    const found = await reader.tagValues({ ...tagRequestOf(parameters), key }, { signal });
    response.json({ values: found.texts, complete: found.isComplete });
  });

  router.get('/complete', async (request, response) => {
    const parameters = parametersOf(request);
    const query = parameters.get('q') ?? '';
    const position = integer(parameters, 'position') ?? query.length;
    if (position < 0 || position > query.length) {
      throw new ApiError(400, `position must be from 0 to ${query.length}, the length of q`);
    }
    const limit = boundedLimit(parameters, DEFAULT_TAG_TEXTS, MAX_TAG_TEXTS);
    response.json(await suggest(sourceFor(response), query, position, limit));
  });

  router.get('/tail', async (request, response) => {
    const where = parseQuery(parametersOf(request).get('q') ?? '');
    // Without the source's signal, since a tail has no time limit.
    await tails.serve(sourceFor(response).reader, where, response);
  });

  return router;
}

function tagRequestOf(parameters: URLSearchParams): TagRequest {
  return {
    prefix: parameters.get('prefix') ?? '',
    service: parameters.get('service') || undefined,
    limit: boundedLimit(parameters, DEFAULT_TAG_TEXTS, MAX_TAG_TEXTS),
  };
}
