import { Column, Parent } from '../layout';

/** For each span, where its parts stand in what does not have one entry for each span. */
export class Rows {
  readonly trace: Int32Array;
  /** The number of its parent's span id, or -1. */
  readonly parent: Int32Array;
  readonly resource: Int32Array;
  readonly scope: Int32Array;
  /** Its own list of attributes. Those of its events and its links follow. */
  readonly list: Int32Array;
  readonly firstEvent: Int32Array;
  readonly firstLink: Int32Array;
  /** For each resource and each scope, its list of attributes. */
  readonly resourceLists: number[] = [];
  readonly scopeLists: number[] = [];

  constructor(columns: readonly Uint32Array[], spanCount: number) {
    const all = new Int32Array(7 * spanCount);
    const part = (index: number): Int32Array =>
      all.subarray(index * spanCount, (index + 1) * spanCount);
    this.trace = part(0);
    this.parent = part(1);
    this.resource = part(2);
    this.scope = part(3);
    this.list = part(4);
    this.firstEvent = part(5);
    this.firstLink = part(6);
    this.#placeIds(columns[Column.Trace], columns[Column.Parent]);
    this.#placeParts(columns);
  }

  #placeIds(tracesBack: Uint32Array, parents: Uint32Array): void {
    let [traces, outsideParent] = [0, parents.length];
    for (let row = 0; row < parents.length; row++) {
      this.trace[row] = tracesBack[row] === 0 ? traces++ : traces - tracesBack[row];
      const zigzag = parents[row] - Parent.Known;
      if (zigzag >= 0) this.parent[row] = row + ((zigzag >>> 1) ^ -(zigzag & 1));
      else this.parent[row] = parents[row] === Parent.Outside ? outsideParent++ : -1;
    }
  }

  #placeParts(columns: readonly Uint32Array[]): void {
    const [nextResource, nextScope] = [columns[Column.NextResource], columns[Column.NextScope]];
    const [eventCounts, linkCounts] = [columns[Column.EventCount], columns[Column.LinkCount]];
    let [lists, events, links] = [0, 0, 0];
    for (let row = 0; row < eventCounts.length; row++) {
      if (nextResource[row] === 1) this.resourceLists.push(lists++);
      if (nextScope[row] === 1) this.scopeLists.push(lists++);
      this.resource[row] = this.resourceLists.length - 1;
      this.scope[row] = this.scopeLists.length - 1;
      this.list[row] = lists;
      this.firstEvent[row] = events;
      this.firstLink[row] = links;
      events += eventCounts[row];
      links += linkCounts[row];
      lists += 1 + eventCounts[row] + linkCounts[row];
    }
  }
}
