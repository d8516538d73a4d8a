import type { CriticalPath } from '../measures/critical-path';
import { selfTimesUs } from '../measures/self-time';
import { durationUsOf, type Named, nameOf, operationKey } from '../span-facts';
import type { TraceTree } from '../tree';

/** The spans that one trace has on a call path. */
export interface PathSpans {
  count: number;
  errorCount: number;
  totalUs: number;
  selfUs: number;
  criticalUs: number;
  /** The first of them. */
  readonly node: number;
  readonly spanId: string;
}

/** The spans of two traces that are reached from a root by the same services and operations. */
export interface CallPath extends Named {
  /** Its index in the list of paths. */
  readonly index: number;
  readonly parent?: number;
  readonly depth: number;
  readonly a?: PathSpans;
  readonly b?: PathSpans;
  /** Its own time on the critical path in b, less that in a. */
  readonly differenceUs: number;
  /** The same, with the paths below it. */
  subtreeDifferenceUs: number;
  /** They are the paths that directly follow this one. */
  descendantCount: number;
}

interface MeasuredTree {
  readonly tree: TraceTree;
  readonly path: CriticalPath;
}

/** A path knows only its last step, so that a deep trace needs no long keys. */
interface Branch {
  readonly name: Named;
  /** From its parent's start, in the trace that had it first. */
  readonly offsetUs: number;
  children?: Map<string, Branch>;
  a?: PathSpans;
  b?: PathSpans;
}

/** Depth first, with siblings in order of start. Repeated siblings share one path. */
export function alignCallPaths(a: MeasuredTree, b: MeasuredTree): CallPath[] {
  const roots = new Map<string, Branch>();
  addSpans(roots, 'a', a);
  addSpans(roots, 'b', b);

  const paths: CallPath[] = [];
  const stack: [Branch, CallPath | undefined][] = [];
  const pushAll = (branches: Map<string, Branch>, parent?: CallPath): void => {
    const inOrder = [...branches.values()].sort((x, y) => x.offsetUs - y.offsetUs);
    for (const branch of inOrder.reverse()) stack.push([branch, parent]);
  };
  pushAll(roots);
  for (let top = stack.pop(); top; top = stack.pop()) {
    const [branch, parent] = top;
    const differenceUs = (branch.b?.criticalUs ?? 0) - (branch.a?.criticalUs ?? 0);
    const path: CallPath = {
      index: paths.length,
      parent: parent?.index,
      depth: parent ? parent.depth + 1 : 0,
      service: branch.name.service,
      operation: branch.name.operation,
      a: branch.a,
      b: branch.b,
      differenceUs,
      subtreeDifferenceUs: differenceUs,
      descendantCount: 0,
    };
    paths.push(path);
    if (branch.children) pushAll(branch.children, path);
  }

  for (const { parent, subtreeDifferenceUs, descendantCount } of paths.toReversed()) {
    if (parent === undefined) continue;
    paths[parent].subtreeDifferenceUs += subtreeDifferenceUs;
    paths[parent].descendantCount += descendantCount + 1;
  }
  return paths;
}

function addSpans(roots: Map<string, Branch>, side: 'a' | 'b', { tree, path }: MeasuredTree): void {
  const selfUs = selfTimesUs(tree);
  const branchAt: Branch[] = [];
  for (const node of tree.nodes) {
    const { index, parent, span } = node;
    const above = parent && branchAt[parent.index];
    if (above) above.children ??= new Map();
    const siblings = above?.children ?? roots;
    const key = operationKey(node);
    const offsetUs = node.startUs - (parent?.startUs ?? tree.startUs);
    const branch = siblings.get(key) ?? { name: nameOf(node), offsetUs };
    siblings.set(key, branch);
    branchAt.push(branch);

    const spans = branch[side] ?? noSpansYet(index, span.spanId);
    branch[side] = spans;
    spans.count += 1;
    spans.errorCount += Number(node.failed);
    spans.totalUs += durationUsOf(node);
    spans.selfUs += selfUs[index];
    spans.criticalUs += path.ownUs[index];
  }
}

function noSpansYet(node: number, spanId: string): PathSpans {
  return { count: 0, errorCount: 0, totalUs: 0, selfUs: 0, criticalUs: 0, node, spanId };
}
