import { hasRelation } from '../../project/index.js';
import type { Entry, NodeRecord, ReadingRecord, TestRecord } from '../state/records.js';
import type { State } from '../state/store.js';
import type { Reader } from './site.js';

/** Names one run of a node or test. */
export function runName(record: NodeRecord | TestRecord): string {
  return 'ranAt' in record ? record.ranAt : `${record.version} ${record.builtAt}`;
}

/** What each node and test has read: as the state has it, or as this build has learnt since. */
export class Readings {
  readonly changed = new Map<Reader, ReadingRecord>();

  constructor(private readonly state: State) {}

  lastRun(reader: Reader): NodeRecord | TestRecord | undefined {
    return hasRelation(reader) ? this.state.node(reader.relation) : this.state.get('test', reader.id);
  }

  /** Undefined for one that has never run. */
  of(reader: Reader): ReadingRecord | undefined {
    const learnt = this.changed.get(reader);
    const run = learnt ? undefined : this.lastRun(reader);
    if (!run?.inputs) return learnt;
    const stored = this.state.get('reading', this.nameOf(reader));
    return stored?.of === runName(run) ? stored : { of: runName(run), inputs: run.inputs, outside: {} };
  }

  set(reader: Reader, reading: ReadingRecord): void {
    this.changed.set(reader, reading);
  }

  /** Leaves out those that tell no more than the run's own record. */
  get entries(): Entry[] {
    return [...this.changed].flatMap(([reader, body]) =>
      body.meaning || Object.keys(body.outside).length > 0 ? { kind: 'reading', name: this.nameOf(reader), body } : [],
    );
  }

  private nameOf(reader: Reader): string {
    return hasRelation(reader) ? this.state.keyOf(reader.relation) : reader.id;
  }
}
