import { describe } from 'vitest';
import { describeCharts } from '../../support/store-contract-charts';
import { openClickHouse } from '../support/clickhouse';

describe('the contract', () => describeCharts(() => openClickHouse()));
