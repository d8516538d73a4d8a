import type { ComponentChildren } from 'preact';
import {
  fillLink,
  type LinkSubject,
  type LinkTemplate,
  needsSpan,
} from '../../../../analysis/query-api/link-template';
import { apiUrl, requestJson } from '../../api/request';
import { useRequest } from '../../api/use-request';
import { Icon } from './icon';
import './actions.css';

let templates: Promise<LinkTemplate[]> | undefined;

/** Fetched once, and again only after a failure. */
function loadTemplates(): Promise<LinkTemplate[]> {
  templates ??= requestJson<{ data: LinkTemplate[] }>(apiUrl('links'), {}).then(
    ({ data }) => data,
    (error) => {
      templates = undefined;
      throw error;
    },
  );
  return templates;
}

/** The server's links that fit the subject: for a span those that need one, else the others. */
export function OutsideLinks({ subject }: { subject: LinkSubject }): ComponentChildren {
  const { value = [] } = useRequest('links', loadTemplates);
  return value.map((template) => {
    const href = needsSpan(template) === !!subject.span && fillLink(template, subject);
    if (!href) return null;
    return (
      <a class="action" href={href} target="_blank" rel="noopener noreferrer">
        {template.name}
        <Icon name="outside" />
      </a>
    );
  });
}
