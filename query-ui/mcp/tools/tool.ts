import type { Tool as Listing } from '@modelcontextprotocol/server';
import { closest } from 'fastest-levenshtein';
import { z } from 'zod';
import { DAMAGE_NOTICE } from '../../../analysis/query-api/answers';
import { spanKeysOf } from '../../../analysis/span-keys';
import type { SpanNode, TraceTree } from '../../../analysis/tree';
import { badRequest } from '../../service/errors';
import type { QueryService } from '../../service/query-service';
import type { RequestContext, TimeRange } from '../../service/request-context';
import { MAX_ANSWER_CHARS, quote, within } from '../format';

const READ_ONLY = {
  readOnlyHint: true,
  destructiveHint: false,
  idempotentHint: true,
  openWorldHint: false,
};

export interface ToolContext {
  readonly queries: QueryService;
  readonly context: RequestContext;
  /** Milliseconds since 1970, from an ISO time or from how long ago. Throws at anything else. */
  parseTimeMs(text: string): number;
}

export interface Tool {
  readonly listing: Listing;
  /** The lines of its answer. An invalid call rejects with a status below 500. */
  run(input: Record<string, unknown>, context: ToolContext): Promise<string[]>;
}

interface Definition<Shape extends z.ZodRawShape> {
  readonly name: string;
  readonly title: string;
  readonly description: string;
  readonly takes: Shape;
  answer(input: z.output<z.ZodObject<Shape>>, context: ToolContext): Promise<string[]>;
}

/** Every tool only reads: it is listed as such, and a call needs the scope `read`. */
export function defineTool<Shape extends z.ZodRawShape>(definition: Definition<Shape>): Tool {
  const { name, title, description, takes, answer } = definition;
  const schema = z.strictObject(takes);
  const { $schema: _, ...inputSchema } = z.toJSONSchema(schema, { io: 'input' });
  return {
    listing: {
      name,
      title,
      description,
      inputSchema: inputSchema as Listing['inputSchema'],
      annotations: READ_ONLY,
    },
    async run(input, toolContext) {
      // Some models fill in every argument, and write these for the ones that they do not mean.
      const meant = Object.entries(input).filter(([, value]) => value !== null && value !== '');
      const { data, error } = schema.safeParse(Object.fromEntries(meant), { reportInput: true });
      if (error) {
        const names = Object.keys(takes).join(', ');
        throw badRequest(`${error.issues.map(describeIssue).join(' ')} ${name} takes ${names}.`);
      }
      const lines = await answer(data, toolContext);
      // It comes first, so that no truncation removes it.
      if (toolContext.context.damage.isDamaged) lines.unshift(DAMAGE_NOTICE);
      return within((data as { max_chars?: number }).max_chars ?? MAX_ANSWER_CHARS, lines);
    },
  };
}

function describeIssue(issue: z.core.$ZodIssue): string {
  if (issue.code === 'unrecognized_keys') return `There is no argument ${quote(issue.keys[0])}.`;
  const name = issue.path.join('.');
  return issue.input === undefined ? `${name} is missing.` : `${name}: ${issue.message}.`;
}

const MAX_COMPARED_LENGTH = 100;
const WITHOUT_ZONE = /^(\d{4}-\d\d-\d\d)(?:[T ]([\d:.]+))?$/i;

export const TRACE_ID = z.string().trim().describe('Hex digits, as search_traces gives them');

export const ENVIRONMENT = optionalText('An exact name from list_environments. Default: all');

export const MAX_CHARS = wholeNumber(2000, MAX_ANSWER_CHARS)
  .default(8000)
  .describe('The size of the answer at most, in characters');

/** Also as text, which is how some models send numbers. */
export function wholeNumber(min: number, max: number): z.ZodCoercedNumber {
  return z.coerce.number().int().min(min).max(max);
}

type OptionalText = z.ZodOptional<z.ZodString>;

export function optionalText(description: string): OptionalText {
  return z.string().optional().describe(description);
}

/** @param defaultStart what applies without `since` */
export function timeRangeArguments(defaultStart: string): Record<'since' | 'until', OptionalText> {
  return {
    since: optionalText(
      `How long ago (15m, 2h, 7d) or an ISO time (2025-01-31T09:30:00Z). Default: ${defaultStart}`,
    ),
    until: optionalText('Written like since. Default: now'),
  };
}

export function timeRangeOf(
  { parseTimeMs }: ToolContext,
  { since, until }: { since?: string; until?: string },
): TimeRange {
  const microsecondsOf = (name: string, text: string | undefined): number | undefined => {
    if (text === undefined) return undefined;
    const [, day, time = '00:00'] = WITHOUT_ZONE.exec(text) ?? [];
    const normalized = day ? `${day}T${time}Z` : text.replace(/^(now)?-| ago$/g, '');
    try {
      const timeMs = text === 'now' ? Date.now() + 1 : parseTimeMs(normalized);
      return Math.max(0, Math.round(timeMs * 1000));
    } catch {
      const expected = 'how long ago, like 15m, 2h or 7d, or a time like 2025-01-31T09:30:00Z';
      throw badRequest(`${name} must be ${expected}, not ${quote(text)}.`);
    }
  };
  const [startUs, endUs] = [microsecondsOf('since', since), microsecondsOf('until', until)];
  if (startUs !== undefined && startUs > (endUs ?? (Date.now() + 1) * 1000)) {
    throw badRequest(`since must be before until. It is now ${new Date().toISOString()}.`);
  }
  return { startUs, endUs };
}

/** Ids may repeat, so there may be several. */
export function nodesWithId(tree: TraceTree, text: string): readonly SpanNode[] {
  const found = spanKeysOf(tree).nodesOf(text.trim());
  if (found.length > 0) return found;
  if (tree.omittedSpanCount > 0) {
    throw badRequest(
      `This trace is too large to read whole, and the part that was read has no span ${quote(text)}.`,
    );
  }
  throw badRequest(
    `This trace has no span ${quote(text)}. get_trace begins each line with a span id.`,
  );
}

/** For an answer that came out empty: a mistyped name must not read as a quiet service. */
export async function checkService(
  { queries, context }: ToolContext,
  name: string | undefined,
): Promise<void> {
  if (name === undefined) return;
  const { items, truncated } = await queries.services(context);
  if (truncated || items.includes(name)) return;
  const [typed, ...names] = [name, ...items].map((each) => each.slice(0, MAX_COMPARED_LENGTH));
  const nearest = names.length > 0 ? ` The nearest is ${quote(closest(typed, names))}.` : '';
  throw badRequest(`There is no service ${quote(name)}.${nearest} list_services names them all.`);
}

/** Like `checkService`. */
export async function checkEnvironment(
  { queries, context }: ToolContext,
  name: string | undefined,
): Promise<void> {
  if (name === undefined) return;
  const { environments, notes } = await queries.environments(context);
  // A list that has notes may not be whole.
  if (notes.length > 0 || environments.some((each) => each.name === name)) return;
  throw badRequest(`There is no environment ${quote(name)}. list_environments names them all.`);
}

export async function checkNames(
  tool: ToolContext,
  { service, environment }: { readonly service?: string; readonly environment?: string },
): Promise<void> {
  await checkService(tool, service);
  await checkEnvironment(tool, environment);
}
