import { describeStoreContract } from '../../support/store-contract';
import { openClickHouse } from '../support/clickhouse';

describeStoreContract('ClickHouse', () => openClickHouse());
