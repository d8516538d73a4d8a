import { clipped } from '../../../analysis/format';
import {
  type AlertFormat,
  type AlertTraces,
  describeRule,
} from '../../../analysis/query-api/alerts';
import { shortTraceId } from '../../../proto/ids';
import { asPlainText } from '../../../service/plain-text';
import type { Message } from '../state';

/** Alertmanager ends an alert that it has not heard of for this long. */
export const ALERTMANAGER_LIFETIME_US = 5 * 60e6;
/** The labels that Spanline sets itself. */
export const OWN_LABELS = ['alertname', 'environment', 'subject', 'test'];
/** Slack refuses a message with a longer text in a section, or in a header. */
const SLACK_TEXT_LENGTH = 3000;
const SLACK_HEADER_LENGTH = 150;
const TITLES = { firing: 'Firing', resolved: 'Resolved', test: 'Test' };

interface Links {
  readonly link: string;
  readonly examples: readonly { readonly traceId: string; readonly link: string }[];
}

const FORMATS: Record<AlertFormat, (message: Message, links: Links, nowUs: number) => unknown> = {
  json: plainJson,
  slack,
  alertmanager,
};

/** The JSON that is posted to the webhook. */
export function bodyOf(message: Message, publicUrl: string, nowUs: number): string {
  const { traces, examples } = message.alert;
  const links = {
    link: `${publicUrl}/${traces ? `search?${parametersOf(traces)}` : 'alerts'}`,
    examples: examples.map((traceId) => ({
      traceId,
      link: `${publicUrl}/trace/${shortTraceId(traceId)}`,
    })),
  };
  // Half of a surrogate pair is not UTF-8, and a strict receiver would refuse the whole message.
  return JSON.stringify(FORMATS[message.rule.format](message, links, nowUs), (_key, value) =>
    typeof value === 'string' ? value.toWellFormed() : value,
  );
}

function parametersOf({ query, environment, startUs, endUs }: AlertTraces): URLSearchParams {
  const range = { start: String(startUs), end: String(endUs) };
  return new URLSearchParams({ q: query, ...(environment && { environment }), ...range });
}

function isoOf(epochUs: number): string {
  return new Date(epochUs / 1000).toISOString();
}

function plainJson({ id, status, rule, labels, alert, endedUs }: Message, links: Links): object {
  const { format: _, ...described } = rule;
  const { subject, summary, figure, cause, traces, notes } = alert;
  return {
    id,
    alertId: alert.id,
    status,
    rule: described,
    labels,
    subject,
    startedAt: isoOf(alert.startedUs),
    endedAt: endedUs && isoOf(endedUs),
    summary,
    figure,
    cause,
    traces,
    ...links,
    notes,
  };
}

/** Whatever holds text from spans is `plain_text`, in which Slack reads no markup, link or mention. */
function slack({ status, rule, alert }: Message, { link, examples }: Links): object {
  const title = `${TITLES[status]}: ${rule.name}`;
  const plain = (text: string, maxLength = SLACK_TEXT_LENGTH) => ({
    type: 'plain_text',
    text: clipped(slackText(text), maxLength - 1).replace(/&\w*…$/, '…'),
    emoji: false,
  });
  const links = [
    [link, alert.traces ? 'Open the traces' : 'Open the alerts'],
    ...examples.map((example, at) => [example.link, `Example ${at + 1}`]),
  ]
    .map(([url, label]) => `<${slackText(url)}|${label}>`)
    .filter(({ length }, at) => length < (at === 0 ? 2000 : 300));
  const texts = [alert.summary, alert.cause && `Cause: ${alert.cause}`];
  return {
    // For notifications. Slack would make a link of an address in it, so it has no text from spans.
    text: slackText(title),
    mrkdwn: false,
    unfurl_links: false,
    blocks: [
      { type: 'header', text: plain(title, SLACK_HEADER_LENGTH) },
      ...texts.flatMap((text) => (text ? { type: 'section', text: plain(text) } : [])),
      ...(links.length > 0
        ? [{ type: 'section', text: { type: 'mrkdwn', text: links.join(' · '), verbatim: true } }]
        : []),
      {
        type: 'context',
        elements: [plain([`${describeRule(rule)}.`, ...alert.notes].join(' '), 2000)],
      },
    ],
  };
}

function slackText(text: string): string {
  return asPlainText(text).replaceAll('&', '&amp;').replaceAll('<', '&lt;').replaceAll('>', '&gt;');
}

/** The labels identify an alert, so they hold no figure and no text from spans. */
function alertmanager(message: Message, { link, examples }: Links, nowUs: number): object {
  const { status, rule, labels, alert, endedUs } = message;
  const texts = {
    summary: alert.summary,
    description: alert.cause,
    rule: describeRule(rule),
    notes: alert.notes.join(' '),
  };
  const annotations = Object.entries(texts).flatMap(([name, text]) =>
    text ? [[name, asPlainText(text)]] : [],
  );
  return [
    {
      labels: {
        ...labels,
        alertname: rule.name,
        environment: rule.environment,
        subject: alert.subject,
        test: status === 'test' ? 'true' : undefined,
      },
      annotations: {
        ...Object.fromEntries(annotations),
        examples: examples.map((example) => example.link).join(' ') || undefined,
        alert_id: alert.id,
      },
      startsAt: isoOf(alert.startedUs),
      endsAt: isoOf(endedUs ?? Math.max(nowUs, alert.startedUs) + ALERTMANAGER_LIFETIME_US),
      generatorURL: link,
    },
  ];
}
