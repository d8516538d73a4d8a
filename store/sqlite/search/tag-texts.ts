import type { Attribute } from '../../../proto/span';
import type { Condition } from '../../../query-language/evaluate';
import { TagTextCollector } from '../../generic/results';
import type { TagRequest, TagTexts } from '../../store';
import type { Block } from '../block/block';
import { fieldTagsOf } from '../block/summary';
import { searchExpression } from '../index/terms';
import type { OpenSegments } from '../segment/open-segments';
import { type FolderView, viewOf } from './snapshot';

const LATEST_BLOCKS = 32;
/** Blocks with failed spans are sampled too, since their keys are rare and often searched for. */
const FAILED_BLOCKS = 4;
/** Each service adds its latest block, however old that is. */
const MAX_SERVICES = 200;

/** The keys of recent spans, or the values that they have for one key. */
export function tagTexts(segments: OpenSegments, request: TagRequest & { key?: string }): TagTexts {
  const collector = new TagTextCollector(request);
  const sample = new BlockSample(segments, viewOf(segments), request.service);
  for (const block of sample.blocks()) {
    for (const tag of tagsOf(block, request.service, request.key)) {
      if (!collector.add(tag)) return collector.finish(false);
    }
  }
  return collector.finish(sample.isAll);
}

/** The latest blocks, and then those that a busy service would crowd out of them. */
class BlockSample {
  isAll = false;
  readonly #visited = new Set<string>();

  constructor(
    private readonly segments: OpenSegments,
    private readonly view: FolderView,
    private readonly service: string | undefined,
  ) {}

  *blocks(): Generator<Block> {
    const { service: name, view } = this;
    const scope: Condition[] = name === undefined ? [] : [{ type: 'service', name }];
    for (const { unindexed } of view.segments) yield* unindexed.map(({ block }) => block).reverse();
    this.isAll = yield* this.#latest(scope, LATEST_BLOCKS);
    if (this.isAll) return;
    yield* this.#latest([...scope, { type: 'error' }], FAILED_BLOCKS);
    if (name !== undefined) return;
    const seen = new Set<string>();
    for (const each of view.segments) {
      const names = this.segments.with(each.number, (segment) => segment.services(MAX_SERVICES));
      for (const name of names ?? []) {
        if (seen.size === MAX_SERVICES) return;
        if (seen.has(name)) continue;
        seen.add(name);
        const fromHere = view.segments.slice(view.segments.indexOf(each));
        yield* this.#latest([{ type: 'service', name }], 1, fromHere);
      }
    }
  }

  /** Returns whether those were all. */
  *#latest(of: Condition[], count: number, views = this.view.segments): Generator<Block, boolean> {
    const expression = searchExpression({ type: 'all', of });
    let left = count;
    for (const { number, lastBlockId } of views) {
      const ids = this.segments.with(number, (segment) =>
        segment.latestBlocks(expression, lastBlockId, left + 1),
      );
      for (const id of ids ?? []) {
        if (left-- === 0) return false;
        if (this.#visited.has(`${number} ${id}`)) continue;
        this.#visited.add(`${number} ${id}`);
        const block = this.segments.with(number, (segment) => segment.block(id));
        if (block) yield block;
      }
    }
    return true;
  }
}

/** With a key, all of its tags. Without, one for each key at least. */
function* tagsOf(block: Block, service?: string, key?: string): Generator<Attribute> {
  const { attributes } = block;
  const rows = Array.from({ length: block.spanCount }, (_, row) => row).filter(
    (row) => service === undefined || block.serviceName(row) === service,
  );
  const isEveryRow = rows.length === block.spanCount;
  const used = new Uint8Array(attributes.count).fill(isEveryRow ? 1 : 0);
  const use = (number: number): false => {
    used[number] = 1;
    return false;
  };
  if (!isEveryRow) for (const row of rows) block.hasAttribute(row, use);

  const [first, end] = key === undefined ? [0, attributes.count] : attributes.numbersOf(key);
  let lastKey: string | undefined;
  for (let number = end - 1; number >= first; number--) {
    if (!used[number] || attributes.key(number) === lastKey) continue;
    if (key === undefined) lastKey = attributes.key(number);
    yield attributes.get(number);
  }
  const fields = isEveryRow ? fieldTagsOf(block) : rows.flatMap((row) => block.fieldTags(row));
  // A nameless event has no such field, though the index lists one.
  yield* fields.filter((tag) => tag.value !== '');
}
