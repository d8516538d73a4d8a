import { deployText, locationText, verdictText } from '../../../analysis/deploys/describe';
import type { Regression, VersionFigures } from '../../../analysis/deploys/regression-types';
import { formatCount } from '../../../analysis/format';
import { shortTraceId } from '../../../proto/ids';
import { MAX_QUERY_LENGTH } from '../../../query-language/parse';
import { enclose, figuresText, isoTime, section } from '../format';
import {
  checkNames,
  defineTool,
  ENVIRONMENT,
  optionalText,
  timeRangeArguments,
  timeRangeOf,
} from './tool';

const [MAX_REGRESSIONS, MAX_DEPLOYS] = [10, 20];
const NARROW = 'Name a service, or narrow the time range.';

export const getRegressions = defineTool({
  name: 'get_regressions',
  title: 'Find what a deploy made worse',
  description:
    'Answers "what changed?". Lists the deploys (new values of service.version), compares each with ' +
    'the version before, endpoint by endpoint, and names what got slower or fails more by more ' +
    'than chance, with the operation where the time went or the failures begin.',
  takes: {
    service: optionalText("A service's exact name"),
    version: optionalText('Only the deploys of this version'),
    environment: ENVIRONMENT,
    ...timeRangeArguments('24h'),
  },
  async answer({ service, version, environment, ...window }, tool) {
    const request = { service, version, environment, locate: true, ...timeRangeOf(tool, window) };
    const { startUs, regressions, deploys, notes } = await tool.queries.regressions(
      tool.context,
      request,
    );
    if (deploys.length === 0) {
      await checkNames(tool, { service, environment });
      return [`Found no deploy from ${isoTime(startUs)} on. Try an earlier "since".`, ...notes];
    }
    const more = regressions.length - MAX_REGRESSIONS;
    return [
      `Found ${formatCount(regressions.length, 'regression')} in ${formatCount(deploys.length, 'deploy')}.`,
      ...notes,
      ...regressions.slice(0, MAX_REGRESSIONS).flatMap(regressionLines),
      ...(more > 0 ? [`… and ${more} more. ${NARROW}`] : []),
      ...section(
        'Deploys, the newest first:',
        deploys,
        (each) => `${isoTime(each.startUs)} ${enclose(deployText(each))}: ${verdictText(each)}`,
        MAX_DEPLOYS,
        NARROW,
      ),
    ];
  },
});

function regressionLines(regression: Regression, index: number): string[] {
  const { sentence, before, after, locations = [], examples = [] } = regression;
  return [
    '',
    `${index + 1}. ${enclose(sentence)}`,
    ...locations.map((location) => `- ${enclose(locationText(location))}`),
    versionLine('Before', before),
    versionLine('After', after),
    ...(examples.length > 0 ? [`Examples: ${examples.map(shortTraceId).join(' ')}`] : []),
  ];
}

function versionLine(title: string, figures: VersionFigures): string {
  const { query, startUs, endUs } = figures;
  return (
    `${title}: ${figuresText(figures)}. Query: ${enclose(query, MAX_QUERY_LENGTH)} ` +
    `since=${isoTime(startUs)} until=${isoTime(endUs + 1)}`
  );
}
