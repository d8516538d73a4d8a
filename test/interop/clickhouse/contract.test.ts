import { afterEach } from 'vitest';
import { describeStoreContract } from '../../support/store-contract';
import { closeStores, openClickHouse } from '../support/clickhouse';

afterEach(closeStores);

describeStoreContract('ClickHouse', () => openClickHouse());
