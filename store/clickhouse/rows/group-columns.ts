import { ATTRIBUTE_NAMES } from '../../../proto/attribute-names';
import { attributeText } from '../../../proto/attribute-text';
import type { ByteWriter } from '../../../proto/bytes/byte-writer';
import { hasFailureStatus } from '../../../proto/failure';
import { type Span, SpanKind } from '../../../proto/span';
import { databaseSystemOf, signatureOf } from '../../../query-language/groups/outline';
import { statementShapeOf } from '../../../query-language/groups/statement-shape';
import { LINK_KIND } from '../../charts/span-ring';
import { Mark } from '../schema/spans';

/** Writes `GROUP_COLUMNS` in RowBinary. It keeps each statement's shape, so use one for one list of spans. */
export class GroupColumnWriter {
  readonly #shapes = new Map<string, { system: string; shape: string }>();

  write(row: ByteWriter, span: Span): void {
    let [marks, signature, shape, system] = [0, '', '', ''];
    if ((span.kind as number) !== LINK_KIND) {
      const statement = attributeText(span.attributes, ATTRIBUTE_NAMES.databaseStatement);
      if (statement !== undefined) {
        system = databaseSystemOf(span);
        shape = this.#shapeOf(statement, system);
      }
      signature = signatureOf(span);
      marks = Mark.IsExamined | (signature || shape ? Mark.IsOfAGroup : 0);
      if (hasFailureStatus(span.attributes, span.kind === SpanKind.client)) {
        marks |= Mark.HasFailureStatus;
      }
    }
    row.byte(marks);
    writeText(row, signature);
    writeText(row, shape);
    writeText(row, system);
  }

  #shapeOf(statement: string, system: string): string {
    let known = this.#shapes.get(statement);
    if (known?.system !== system) {
      known = { system, shape: statementShapeOf(statement, system) };
      this.#shapes.set(statement, known);
    }
    return known.shape;
  }
}

function writeText(row: ByteWriter, text: string): void {
  if (text === '') row.byte(0);
  else row.sizedText(text);
}
