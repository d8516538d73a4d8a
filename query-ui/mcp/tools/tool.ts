import type { Tool as Listing } from '@modelcontextprotocol/sdk/types.js';
import { z } from 'zod';
import { DAMAGE_NOTICE } from '../../../analysis/query-api/answers';
import type { Scope } from '../../../service/access/tokens';
import { badRequest } from '../../service/errors';
import type { QueryService } from '../../service/query-service';
import type { RequestContext } from '../../service/request-context';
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
  readonly scope: Scope;
  /** The lines of its answer. An invalid call rejects with a status below 500. */
  run(input: Record<string, unknown>, context: ToolContext): Promise<string[]>;
}

interface Definition<Shape extends z.ZodRawShape> {
  readonly name: string;
  readonly title: string;
  readonly description: string;
  readonly scope: Scope;
  readonly takes: Shape;
  answer(input: z.output<z.ZodObject<Shape>>, context: ToolContext): Promise<string[]>;
}

export function defineTool<Shape extends z.ZodRawShape>(definition: Definition<Shape>): Tool {
  const { name, title, description, scope, takes, answer } = definition;
  const schema = z.strictObject(takes);
  const { $schema: _, ...inputSchema } = z.toJSONSchema(schema, { io: 'input' });
  return {
    scope,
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
