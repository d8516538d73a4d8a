import { DEPLOYMENT_KEYS, type Deployment, deploymentIn } from '../../../../proto/deployment';
import type { Attribute } from '../../../../proto/span';
import type { Block } from '../block';
import { Column } from '../layout';

const NO_DEPLOYMENT = deploymentIn([]);

/**
 * What `deploymentOf` gives for each span of a block, without making the span. Rows that have the same
 * attributes for it get the same object.
 */
export class RowDeployments {
  /** For each of the block's attributes, whether it is one of those. Undefined if none is. */
  readonly #isRelevant: Uint8Array | undefined;
  /** Whether a span may have one of its own, and not only its resource. */
  readonly #mayBeOwn: boolean = false;
  readonly #byResource: Deployment[] = [];
  readonly #byNumbers = new Map<string, Deployment>();

  constructor(private readonly block: Block) {
    const { attributes, rows } = block;
    for (const key of DEPLOYMENT_KEYS) {
      const [first, end] = attributes.numbersOf(key);
      if (first === end) continue;
      this.#isRelevant ??= new Uint8Array(attributes.count);
      this.#isRelevant.fill(1, first, end);
    }
    if (!this.#isRelevant) return;
    let usesLeft = 0;
    for (const key of DEPLOYMENT_KEYS) {
      usesLeft += block.columns[Column.KeyUses][attributes.keys.indexOf(key)] ?? 0;
    }
    for (const list of rows.resourceLists) usesLeft -= this.#relevantIn(list).length;
    this.#mayBeOwn = usesLeft > 0;
  }

  of(row: number): Deployment {
    if (!this.#isRelevant) return NO_DEPLOYMENT;
    const { rows } = this.block;
    const resource = rows.resource[row];
    if (this.#mayBeOwn) {
      const own = this.#relevantIn(rows.list[row]);
      if (own.length > 0) return this.#from(this.#relevantIn(rows.resourceLists[resource]), own);
    }
    this.#byResource[resource] ??= this.#from(this.#relevantIn(rows.resourceLists[resource]), []);
    return this.#byResource[resource];
  }

  #relevantIn(list: number): number[] {
    return this.block.lists.flagged(list, this.#isRelevant as Uint8Array);
  }

  #from(ofResource: number[], own: number[]): Deployment {
    const id = `${ofResource} ${own}`;
    let deployment = this.#byNumbers.get(id);
    if (!deployment) {
      const decode = (number: number): Attribute => this.block.attributes.get(number);
      deployment = deploymentIn(ofResource.map(decode), own.map(decode));
      this.#byNumbers.set(id, deployment);
    }
    return deployment;
  }
}
