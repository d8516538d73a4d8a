import type { Tool as Listing } from '@modelcontextprotocol/sdk/types.js';
import { z } from 'zod';
import type { Scope } from '../../../service/access/tokens';
import { ApiError } from '../../api/api-error';
import type { TraceSource } from '../../api/trace-source';
import { quote } from '../text/quoting';

const READ_ONLY = {
  readOnlyHint: true,
  destructiveHint: false,
  idempotentHint: true,
  openWorldHint: false,
};

export interface ToolContext {
  readonly source: TraceSource;
  /** Milliseconds since 1970, from an ISO time or from how long ago. Throws at anything else. */
  readMoment(text: string): number;
}

export interface Tool {
  readonly listing: Listing;
  readonly scope: Scope;
  /** The lines of its answer. A mistake of the caller's is an error with a status below 500. */
  run(given: Record<string, unknown>, context: ToolContext): Promise<string[]>;
}

interface Definition<Shape extends z.ZodRawShape> {
  readonly name: string;
  readonly title: string;
  readonly description: string;
  readonly scope: Scope;
  readonly takes: Shape;
  answer(asked: z.output<z.ZodObject<Shape>>, context: ToolContext): Promise<string[]>;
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
    run(given, context) {
      // Some models fill in every argument, and write these for the ones that they do not mean.
      const meant = Object.entries(given).filter(([, value]) => value !== null && value !== '');
      const { data, error } = schema.safeParse(Object.fromEntries(meant), { reportInput: true });
      if (!error) return answer(data, context);
      const names = Object.keys(takes).join(', ');
      throw mistake(`${error.issues.map(faultOf).join(' ')} ${name} takes ${names}.`);
    },
  };
}

export function mistake(message: string): ApiError {
  return new ApiError(400, message);
}

function faultOf(issue: z.core.$ZodIssue): string {
  if (issue.code === 'unrecognized_keys') return `There is no argument ${quote(issue.keys[0])}.`;
  const name = issue.path.join('.');
  return issue.input === undefined ? `${name} is missing.` : `${name}: ${issue.message}.`;
}
