import { formatCount } from '../../../analysis/format';
import { NO_ENVIRONMENT } from '../../../proto/deployment';
import { quote, section } from '../format';
import { defineTool, timeRangeArguments, timeRangeOf } from './tool';

const MAX_ROWS = 100;

export const listEnvironments = defineTool({
  name: 'list_environments',
  title: 'List environments',
  description:
    'Lists the environments that have sent spans, such as production and staging. Other tools ' +
    `merge them unless they are given one. ${NO_ENVIRONMENT} has the spans that name none.`,
  takes: timeRangeArguments('all that is counted'),
  async answer(window, tool) {
    const range = timeRangeOf(tool, window);
    const { environments, notes } = await tool.queries.environments(tool.context, range);
    if (environments.length === 0) {
      return [
        `No spans are counted${notes.length > 0 ? ' by environment' : ''} in that time.`,
        ...notes,
      ];
    }
    const lines = section(
      'Environments, the busiest first:',
      environments,
      ({ name, spanCount, serviceCount }) =>
        `${quote(name, 256)}: ${formatCount(spanCount, 'span')} of ${formatCount(serviceCount, 'service')}`,
      MAX_ROWS,
    );
    return [...notes, ...lines.slice(1)];
  },
});
