import { InvalidArgumentError } from 'commander';
import { type LinkTemplate, templateError } from '../../../analysis/query-api/link-template';
import { checked, leaf, many } from '../setting';

const MAX_LINKS = 20;
const LINK_EXAMPLE = "'Logs=https://logs.example/?q={traceId}'";
/** A URL may hold commas of its own, so only one that `Name=scheme://` follows starts a link. */
const NEXT_LINK = /\s*\n\s*|,(?=[^=,/?&{}]+=\s*\w+:\/\/)/;

export const LINKS = checked(
  many(leaf(link), NEXT_LINK, {
    takes: '<name=url>',
    meaning: 'a link from traces or spans, such as Logs=https://logs.example/?q={traceId}',
    roles: ['query'],
    reloads: true,
  }),
  ({ length }) => {
    if (length > MAX_LINKS)
      throw new InvalidArgumentError(`There may be at most ${MAX_LINKS} links.`);
  },
);

function link(value: string): LinkTemplate {
  const [, name, url] = /^((?:(?!:\/\/)[^=])*)=(.*)$/s.exec(value) ?? [];
  if (!name) throw new InvalidArgumentError(`It must be a name and a URL: ${LINK_EXAMPLE}.`);
  const template = { name: name.trim(), url: url.trim() };
  const fault = templateError(template);
  if (fault) throw new InvalidArgumentError(`The link "${template.name}" cannot be used. ${fault}`);
  return template;
}
