import type { SentSpan } from './workload';

/** One span: as Spanline gave it back, as Jaeger did, and as it was sent. */
export interface Copies {
  readonly ours: any;
  readonly theirs: any;
  readonly sent: SentSpan;
}

/** Changes the copies of one span, in place, so that they no longer differ in one way. */
type Reconcile = (span: Copies, all: Copies[]) => void;

export interface Difference {
  /** Its row in docs/reference/protocols.md. */
  readonly name: string;
  readonly api?: Reconcile;
  readonly v3?: Reconcile;
}

/** Removes the items that are picked, and returns them. */
export function take(list: any[] | null | undefined, isPicked: (item: any) => boolean): any[] {
  const taken = list?.filter(isPicked) ?? [];
  for (const item of taken) list?.splice(list.indexOf(item), 1);
  return taken;
}
