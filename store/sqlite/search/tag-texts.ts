import type { Attribute, Value } from '../../../proto/span';
import { valueText } from '../../../proto/value-text';
import type { Condition } from '../../../query-language/evaluate';
import { MAX_TAG_TEXT_LENGTH, type TagRequest, type TagTexts } from '../../store';
import type { Block } from '../block/block';
import { fieldTagsOf } from '../block/summary';
import { searchExpression } from '../index/terms';
import type { OpenSegments } from '../segment/open-segments';
import { type FolderView, viewOf } from './folder-view';

const LATEST_BLOCKS = 32;
/** Failed spans carry the keys that are most asked for and least often there. */
const FAILED_BLOCKS = 4;
/** Each of which adds its latest block, however long ago that came. */
const MAX_SERVICES = 200;

/** The keys of recent spans, or the values that they have for one key. */
export function tagTexts(segments: OpenSegments, request: TagRequest & { key?: string }): TagTexts {
  const { key, service, limit } = request;
  const prefix = request.prefix.toLowerCase();
  const view = viewOf(segments);
  const sample = new BlockSample(segments, view, service);
  const found = new Set<string>();
  let hasLong = false;
  for (const block of sample.blocks()) {
    for (const tag of tagsOf(block, service, key)) {
      for (const text of key === undefined ? [tag.key] : textsOf(tag.value)) {
        if (!text.slice(0, MAX_TAG_TEXT_LENGTH).toLowerCase().startsWith(prefix)) continue;
        if (text.length > MAX_TAG_TEXT_LENGTH) hasLong = true;
        else if (found.size < limit) found.add(text);
        else if (!found.has(text)) return { texts: [...found].sort(), isComplete: false };
      }
    }
  }
  return { texts: [...found].sort(), isComplete: sample.isAll && !hasLong };
}

/** The latest blocks, and then those that a busy service would crowd out of them. */
class BlockSample {
  isAll = false;
  readonly #given = new Set<string>();

  constructor(
    private readonly segments: OpenSegments,
    private readonly view: FolderView,
    private readonly service: string | undefined,
  ) {}

  *blocks(): Generator<Block> {
    const { service: name, view } = this;
    const scope: Condition[] = name === undefined ? [] : [{ type: 'service', name }];
    for (const { loose } of view.segments) yield* loose.map(({ block }) => block).reverse();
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
        if (this.#given.has(`${number} ${id}`)) continue;
        this.#given.add(`${number} ${id}`);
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
  const isWhole = rows.length === block.spanCount;
  const used = new Uint8Array(attributes.count).fill(isWhole ? 1 : 0);
  const use = (number: number): false => {
    used[number] = 1;
    return false;
  };
  if (!isWhole) for (const row of rows) block.hasAttribute(row, use);

  const [first, end] = key === undefined ? [0, attributes.count] : attributes.numbersOf(key);
  let lastKey: string | undefined;
  for (let number = end - 1; number >= first; number--) {
    if (!used[number] || attributes.key(number) === lastKey) continue;
    if (key === undefined) lastKey = attributes.key(number);
    yield attributes.get(number);
  }
  const fields = isWhole ? fieldTagsOf(block) : rows.flatMap((row) => block.fieldTags(row));
  // A nameless event has no such field, though the index lists one.
  yield* fields.filter((tag) => (key ?? tag.key) === tag.key && tag.value !== '');
}

function textsOf(value: Value): string[] {
  return Array.isArray(value) ? value.flatMap(textsOf) : [valueText(value)];
}
