import express, { type Router } from 'express';
import { MIN_TRACES_TO_COMPARE } from '../../../analysis/explain/summary';
import type { ExplainAnswer } from '../../../analysis/query-api/answers';
import { parseGoDurationUs } from '../../../query-language/go-duration';
import { parseQuery } from '../../../query-language/parse';
import { ApiError, quoted } from '../api-error';
import { parametersOf } from '../envelope';
import { integer, windowOf } from '../parameters';
import type { SourceFor, TraceSource } from '../trace-source';
import { answerExplain, type ExplainRequest } from './explain-answer';

const DEFAULT_LIMIT = 1000;
const MAX_LIMIT = 5000;
/** Each holds a sample in memory. */
const MAX_AT_ONCE = 4;

let running = 0;

/** Under `/api`. See docs/explain.md. */
export function explainRoute(sourceFor: SourceFor): Router {
  return express.Router().get('/explain', async (request, response) => {
    response.json(await explanationFor(sourceFor(response), parametersOf(request)));
  });
}

export async function explanationFor(
  source: TraceSource,
  parameters: URLSearchParams,
): Promise<ExplainAnswer> {
  const asked = requestOf(parameters);
  if (running >= MAX_AT_ONCE) {
    throw new ApiError(503, `${MAX_AT_ONCE} explanations are being worked out; try again`);
  }
  running++;
  try {
    return await answerExplain(source, asked);
  } finally {
    running--;
  }
}

function requestOf(parameters: URLSearchParams): ExplainRequest {
  const query = parameters.get('q') ?? '';
  const by = parameters.get('by') || 'slow';
  if (by !== 'slow' && by !== 'failing') {
    throw new ApiError(400, `by must be slow or failing, not ${quoted(by)}`);
  }
  const limit = integer(parameters, 'limit') ?? DEFAULT_LIMIT;
  if (limit < MIN_TRACES_TO_COMPARE || limit > MAX_LIMIT) {
    const range = `${MIN_TRACES_TO_COMPARE} to ${MAX_LIMIT}`;
    throw new ApiError(400, `limit must be from ${range}, not ${limit}`);
  }
  const thresholdUs = thresholdOf(parameters.get('threshold'));
  if (by === 'failing' && thresholdUs !== undefined) {
    throw new ApiError(400, 'threshold says what is slow; leave it out with by=failing');
  }
  return { query, by, limit, thresholdUs, where: parseQuery(query), ...windowOf(parameters) };
}

function thresholdOf(text: string | null): number | undefined {
  if (!text) return undefined;
  const thresholdUs = /^\d+$/.test(text) ? Number(text) : parseGoDurationUs(text);
  if (!thresholdUs || thresholdUs > Number.MAX_SAFE_INTEGER) {
    const wanted = 'a duration above 0, such as 250ms, or a number of microseconds';
    throw new ApiError(400, `threshold must be ${wanted}, not ${quoted(text)}`);
  }
  return Math.ceil(thresholdUs);
}
