import { ATTRIBUTE_NAMES } from '../../../proto/attribute-names';
import { attributeText } from '../../../proto/attribute-text';
import { DEPLOYMENT_KEYS, deploymentIn } from '../../../proto/deployment';
import { hasFailureStatus, STATUS_KEYS } from '../../../proto/failure';
import { ERROR_TAG } from '../../../proto/jaeger/conventions';
import { LOG_RECORD_KEY } from '../../../proto/log-record';
import { type Attribute, SpanKind, StatusCode } from '../../../proto/span';
import { UNFINISHED_KEY } from '../../../proto/unfinished';
import { ABSENT_KEY } from '../../../proto/zipkin/conventions';
import { signatureTextOf } from '../../../query-language/groups/error-signature';
import { countsAsSpan, databaseSystemOf } from '../../../query-language/groups/outline';
import { marksFailure } from '../../../query-language/trace-facts';
import { hashTraceId, scramble } from '../../charts/span-ring';
import type { Block } from '../block/block';
import { Column } from '../block/layout';
import { Mark, type RingRow, Slot } from './outline-ring';
import { NO_TEXT, type TextTable } from './text-table';

/** What an attribute means for an outline. */
const enum Meaning {
  /** It may say that the row has failed, or is no span. */
  Marker = 1,
  Deployment = 2,
  Statement = 4,
  System = 8,
  FailsClient = 16,
  FailsServer = 32,
}

const MEANINGS = new Map<string, number>(
  (
    [
      [Meaning.Marker, [ERROR_TAG, LOG_RECORD_KEY, UNFINISHED_KEY, ABSENT_KEY]],
      [Meaning.Deployment, [...DEPLOYMENT_KEYS]],
      [Meaning.Statement, ATTRIBUTE_NAMES.databaseStatement],
      [Meaning.System, ATTRIBUTE_NAMES.databaseSystem],
    ] as const
  ).flatMap(([meaning, keys]) => keys.map((key) => [key, meaning])),
);

/** Reads the outline of each span of a block from its columns. Only a failed span is decoded. */
export class OutlineRows implements RingRow {
  readonly slots = new Int32Array(Slot.Count);
  startUs = 0;
  durationUs = 0;
  traceId = '';
  /** A hash of each of the block's traces. */
  readonly traces: number[] = [];
  /** The `Meaning`s of each of the block's attributes. */
  readonly #meanings: Uint8Array;
  /** Numbers in the table: by the block's texts, its resources and its attributes. */
  readonly #operations: number[] = [];
  readonly #resources: number[][] = [];
  readonly #statements = new Map<number, [statement: number, system: number]>();
  /** Of the row that is being read: the sum of its meanings, and the attributes that name its statement. */
  #meaning = 0;
  #statementKey = 0;

  /** @param isStored whether its traces can be opened */
  constructor(
    private readonly block: Block,
    private readonly texts: TextTable,
    private readonly isStored: boolean,
  ) {
    const { attributes, ids } = block;
    for (let trace = 0; trace < ids.traceCount; trace++) {
      this.traces.push(hashTraceId((word) => ids.traceWord(trace, word))[1]);
    }
    this.#meanings = new Uint8Array(attributes.count);
    for (const [index, key] of attributes.keys.entries()) {
      const [first, end] = [attributes.firstOfKey[index], attributes.firstOfKey[index + 1]];
      const meaning = MEANINGS.get(key);
      if (meaning) this.#meanings.fill(meaning, first, end);
      else if (STATUS_KEYS.includes(key)) {
        for (let number = first; number < end; number++) {
          const status = [attributes.get(number)];
          if (hasFailureStatus(status, true)) this.#meanings[number] |= Meaning.FailsClient;
          if (hasFailureStatus(status, false)) this.#meanings[number] |= Meaning.FailsServer;
        }
      }
    }
  }

  /** Tells a row from the others near it. This hash is stored, so it must not change. */
  fingerprint(row: number): number {
    const trace = this.traces[this.block.rows.trace[row]];
    const kind = this.block.columns[Column.Kind][row];
    return scramble(scramble(this.#idOf(row, trace) + kind) ^ this.block.startUs(row));
  }

  /** Returns false for a row that does not count as a span. */
  read(row: number): boolean {
    const { block, slots } = this;
    const { columns, rows } = block;
    const kind = columns[Column.Kind][row];
    this.#meaning = 0;
    this.#statementKey = 0;
    block.hasOwnAttribute(row, this.#note);
    const meaning = this.#meaning;

    let failed = columns[Column.StatusCode][row] === StatusCode.error;
    if (meaning & Meaning.Marker) {
      const attributes = block.lists.get(rows.list[row]);
      failed ||= attributes.some(marksFailure);
      if (!countsAsSpan({ attributes }, failed)) return false;
    }
    const failing = kind === SpanKind.client ? Meaning.FailsClient : Meaning.FailsServer;
    const trace = this.traces[rows.trace[row]];
    slots[Slot.Trace] = trace;
    slots[Slot.Id] = this.#idOf(row, trace);
    slots[Slot.Marks] =
      kind | (failed ? Mark.Failed : 0) | (meaning & failing ? Mark.HasFailureStatus : 0);
    if (!block.isRoot(row)) {
      slots[Slot.ParentId] = this.#idOf(rows.parent[row], trace);
      slots[Slot.Marks] |= Mark.HasParent;
    }
    this.#readNames(row);
    this.#readStatement(row);
    slots[Slot.Signature] = failed
      ? this.texts.numberOf(signatureTextOf(block.span(row)))
      : NO_TEXT;
    this.traceId = failed && this.isStored ? block.traceId(row) : '';
    this.startUs = block.startUs(row);
    this.durationUs = block.durationUs(row);
    return true;
  }

  readonly #note = (number: number): boolean => {
    const meaning = this.#meanings[number];
    if (meaning === 0) return false;
    this.#meaning |= meaning;
    if (meaning & (Meaning.Statement | Meaning.System)) {
      this.#statementKey = this.#statementKey * (this.#meanings.length + 1) + number + 1;
    }
    return false;
  };

  /** It depends on the trace too, so two traces that have the same hash stay apart. */
  #idOf(number: number, trace: number): number {
    const { ids } = this.block;
    return scramble(ids.spanWord(number, 0) ^ trace) ^ ids.spanWord(number, 1);
  }

  #readNames(row: number): void {
    const { block, slots } = this;
    const name = block.columns[Column.NameText][row];
    this.#operations[name] ??= this.texts.numberOf(block.texts[name]);
    slots[Slot.Operation] = this.#operations[name];
    const resource = block.rows.resource[row];
    this.#resources[resource] ??= this.#resourceNames(row, []);
    const names =
      this.#meaning & Meaning.Deployment
        ? this.#resourceNames(row, block.lists.get(block.rows.list[row]))
        : this.#resources[resource];
    slots[Slot.Service] = names[0];
    slots[Slot.Environment] = names[1];
    slots[Slot.Version] = names[2];
  }

  #resourceNames(row: number, own: readonly Attribute[]): number[] {
    const { block } = this;
    const list = block.rows.resourceLists[block.rows.resource[row]];
    const { environment, version } = deploymentIn(this.#having(list, Meaning.Deployment), own);
    return [block.serviceName(row), environment, version].map((text) => this.texts.numberOf(text));
  }

  #readStatement(row: number): void {
    const { block, slots, texts } = this;
    if (!(this.#meaning & Meaning.Statement)) {
      slots[Slot.Statement] = NO_TEXT;
      slots[Slot.System] = NO_TEXT;
      return;
    }
    // With very many such attributes, the key is not exact.
    const isKeyed = this.#statementKey < Number.MAX_SAFE_INTEGER;
    let numbers = isKeyed ? this.#statements.get(this.#statementKey) : undefined;
    if (!numbers) {
      const attributes = this.#having(block.rows.list[row], Meaning.Statement | Meaning.System);
      const statement = attributeText(attributes, ATTRIBUTE_NAMES.databaseStatement) ?? '';
      const system = databaseSystemOf({ attributes });
      numbers = [texts.numberOfShape(statement, system), texts.numberOf(system)];
      this.#statements.set(this.#statementKey, numbers);
    }
    slots[Slot.Statement] = numbers[0];
    slots[Slot.System] = numbers[1];
  }

  #having(list: number, meaning: number): Attribute[] {
    const attributes: Attribute[] = [];
    this.block.lists.have(list, 1, (number) => {
      if (this.#meanings[number] & meaning) attributes.push(this.block.attributes.get(number));
      return false;
    });
    return attributes;
  }
}
