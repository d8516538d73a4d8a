import { InvalidArgumentError } from 'commander';
import {
  ALERT_FORMATS,
  type AlertFormat,
  describeWindow,
} from '../../../analysis/query-api/alerts';
import { needsWholeTrace } from '../../../query-language/condition';
import { parseQuery, QuerySyntaxError } from '../../../query-language/parse';
import { OWN_LABELS } from '../../../query-ui/alerts/delivery/formats';
import { parseTrigger, type Rule, type Trigger } from '../../../query-ui/alerts/rule';
import { Selection } from '../../../query-ui/service/breakdown/selection';
import { checked, isTable, leaf, MASK, many, one, optional, type Raw, recordOf } from '../setting';
import { durationWithin, httpUrlLike, oneOf } from '../values';

const MAX_RULES = 100;
const MAX_QUERY_LENGTH = 1000;
const MAX_PAIRS = 20;
const DEFAULT_MINUTES = 5;
const ALERTMANAGER_PATH = '/api/v2/alerts';
const SLACK_HOSTS = ['hooks.slack.com', 'hooks.slack-gov.com'];
const RELOADS = { roles: ['query'], reloads: true } as const;

export const ALERT_SETTINGS = {
  alerts: checked(
    many(rule, 'yaml', {
      ...RELOADS,
      takes: '<yaml>',
      meaning:
        'rules, each with a name, when and a webhook, and maybe query, environment, over, format, headers and labels',
      isSecret: true,
      mask: maskRule,
    }),
    checkRules,
  ),
  alertInterval: one(durationWithin('100ms', '1m'), {
    ...RELOADS,
    takes: '<duration>',
    meaning: 'how often each rule is checked',
    default: '30s',
  }),
  alertDelay: one(durationWithin('0', '2h'), {
    ...RELOADS,
    takes: '<duration>',
    meaning: "how long spans may take to arrive; a rule's window ends at least this long ago",
    unset: '15s, plus --tail-wait if this process does tail sampling',
  }),
  publicUrl: one(publicUrl, {
    ...RELOADS,
    takes: '<url>',
    meaning: 'the address of the web app, for the links in alerts',
    unset: 'the address that it listens on',
  }),
};

const readFields = recordOf({
  name: leaf(ruleName),
  query: optional(leaf(query)),
  environment: optional(leaf(line(256))),
  when: leaf(line(100)),
  over: optional(leaf(wholeMinutes)),
  webhook: leaf((text) => httpUrlLike('https://hooks.example/alerts', text)),
  format: optional(leaf(oneOf(ALERT_FORMATS))),
  headers: pairsOf(header),
  labels: pairsOf(label),
});

function rule(raw: Raw | undefined): Rule {
  try {
    const { query = '', over = DEFAULT_MINUTES, ...fields } = readFields(raw);
    const { format = formatAt(fields.webhook), webhook } = fields;
    if (format === 'alertmanager' && webhook.pathname === '/') webhook.pathname = ALERTMANAGER_PATH;
    const trigger = triggerOf(fields.when, over);
    if (trigger.type === 'new_error' || trigger.type === 'regression') checkAboutOneSpan(query);
    return { ...fields, query, overMinutes: over, format, trigger };
  } catch (error) {
    const name = isTable(raw) && raw.name;
    if (!(error instanceof InvalidArgumentError) || typeof name !== 'string') throw error;
    throw new InvalidArgumentError(`Rule ${JSON.stringify(name.slice(0, 100))}: ${error.message}`);
  }
}

function triggerOf(when: string, overMinutes: number): Trigger {
  const trigger = parseTrigger(when);
  if (!trigger) {
    throw new InvalidArgumentError(
      'when: It must be like error_rate > 5%, p95 > 500ms (or p50, p99), rate < 1/m, rate > 100/s, new_error or regression.',
    );
  }
  const leastMinutes = trigger.type === 'rate' && trigger.isBelow ? 1 / trigger.perMinute : 0;
  if (overMinutes >= leastMinutes - 1e-9) return trigger;
  const least = describeWindow(Math.ceil(leastMinutes - 1e-9));
  throw new InvalidArgumentError(
    `over: At that rate, a window this short may well be empty. Make it ${least} or more.`,
  );
}

function checkAboutOneSpan(query: string): void {
  if (!needsWholeTrace(parseQuery(query))) return;
  throw new InvalidArgumentError(
    'query: For new_error and regression it must be about one span, with no trace.… and no { }.',
  );
}

/** Only where the address leaves no doubt. Slack's workflows, under other paths, take plain JSON. */
function formatAt({ hostname, pathname }: URL): AlertFormat {
  if (SLACK_HOSTS.includes(hostname) && pathname.startsWith('/services/')) return 'slack';
  return pathname.endsWith(ALERTMANAGER_PATH) ? 'alertmanager' : 'json';
}

function checkRules(rules: Rule[]): void {
  if (rules.length > MAX_RULES) throw new InvalidArgumentError(`It may have ${MAX_RULES} rules.`);
  const twice = rules.find(({ name }, at) => rules.findIndex((each) => each.name === name) < at);
  if (twice) throw new InvalidArgumentError(`Two rules are named "${twice.name}". Rename one.`);
}

function maskRule(raw: Raw): Raw {
  if (!isTable(raw)) return MASK;
  return { ...raw, webhook: MASK, ...(raw.headers && { headers: MASK }) };
}

function line(maxLength: number): (value: string) => string {
  return (value) => {
    const text = value.trim();
    if (text !== '' && text.length <= maxLength && !/\p{Cc}/u.test(text)) return text;
    throw new InvalidArgumentError(`It must be one line of 1 to ${maxLength} characters.`);
  };
}

function ruleName(value: string): string {
  return line(100)(value);
}

function query(value: string): string {
  try {
    // A check adds a condition of its own.
    const hasRoom = new Selection({ query: value }).queryWith(['duration>1us']) !== null;
    if (hasRoom && value.length <= MAX_QUERY_LENGTH) return value.trim();
  } catch (error) {
    if (!(error instanceof QuerySyntaxError)) throw error;
    throw new InvalidArgumentError(`It cannot be read: ${error.message}.`);
  }
  throw new InvalidArgumentError(`It is too long. The most is ${MAX_QUERY_LENGTH} characters.`);
}

function wholeMinutes(value: string): number {
  const minutes = durationWithin('1m', '1d')(value) / 60_000;
  if (Number.isInteger(minutes)) return minutes;
  throw new InvalidArgumentError('It must be whole minutes, such as 5m.');
}

function pairsOf(check: (name: string, value: string) => void) {
  return (raw: Raw | undefined = {}): Record<string, string> => {
    if (!isTable(raw) || Object.keys(raw).length > MAX_PAIRS) {
      throw new InvalidArgumentError(`It must be a table of up to ${MAX_PAIRS} names and values.`);
    }
    for (const [name, value] of Object.entries(raw)) leaf((text) => check(name, text))(value);
    return raw as Record<string, string>;
  };
}

/** Neither is quoted: with a colon forgotten, a secret becomes a name. */
function header(name: string, value: string): void {
  if (!/^[\w-]{1,100}$/.test(name) || !/^[ -~]{1,4096}$/.test(value)) {
    throw new InvalidArgumentError('Each must be like "Authorization: Bearer TOKEN", in ASCII.');
  }
  if (/^(content-length|transfer-encoding|connection)$/i.test(name)) {
    throw new InvalidArgumentError(`Spanline sets ${name} itself.`);
  }
}

function label(name: string, value: string): void {
  if (!/^[a-z]\w{0,99}$/i.test(name)) {
    throw new InvalidArgumentError('A name must be a letter, and then letters, digits or _.');
  }
  if (OWN_LABELS.includes(name)) throw new InvalidArgumentError(`Spanline sets ${name} itself.`);
  line(200)(value);
}

function publicUrl(value: string): string {
  const url = httpUrlLike('https://traces.example.com', value);
  if (url.href !== url.origin + url.pathname) {
    throw new InvalidArgumentError('It must have no user, password, ? or #.');
  }
  return url.href.replace(/\/+$/, '').replaceAll('|', '%7C');
}
