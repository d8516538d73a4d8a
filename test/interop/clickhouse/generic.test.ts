import { afterEach, describe } from 'vitest';
import { clickHouseBackend } from '../../../store/clickhouse/clickhouse-reader';
import type { TraceReader } from '../../../store/store';
import {
  describeStoreContract,
  genericReaderOf,
  type StoreUnderTest,
} from '../../support/store-contract';
import { describeEqualCharts } from '../../support/store-contract-charts';
import { type ClickHouseUnderTest, closeStores, openClickHouse } from '../support/clickhouse';

afterEach(closeStores);

function withoutCapabilities(
  store: ClickHouseUnderTest,
): StoreUnderTest & { fastReader: TraceReader } {
  return {
    writer: store.writer,
    reader: genericReaderOf(clickHouseBackend(store.connection)),
    fastReader: store.reader,
    reopen: async () => withoutCapabilities((await store.reopen()) as ClickHouseUnderTest),
    expire: async () => withoutCapabilities((await store.expire()) as ClickHouseUnderTest),
  };
}

const open = () => openClickHouse().then(withoutCapabilities);
describeStoreContract('ClickHouse without its capabilities', open);
describe('the charts of ClickHouse', () => describeEqualCharts(open));
