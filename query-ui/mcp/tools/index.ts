import { compareTracesTool } from './compare-traces';
import { explainTraces } from './explain-traces';
import { getCharts } from './get-charts';
import { getFindings } from './get-findings';
import { getServiceGraph } from './get-service-graph';
import { getSpan } from './get-span';
import { getTrace } from './get-trace';
import { listServices } from './list-services';
import { searchTraces } from './search-traces';
import type { Tool } from './tool';

export const TOOLS: readonly Tool[] = [
  listServices,
  searchTraces,
  getTrace,
  getSpan,
  getFindings,
  compareTracesTool,
  explainTraces,
  getServiceGraph,
  getCharts,
];
