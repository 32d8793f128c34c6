import type { Node, TestNode, UnitTestNode } from '../../project/index.js';
import type { Fingerprint } from './fingerprint.js';

/** A node's turn in a build. Nodes that are not selected have one too, so that order and failure pass through them. */
export interface Job {
  readonly node: Node;
  /** Whether it gets a result of its own. */
  readonly reported: boolean;
  /** Why it may be built. Without a reason it certainly is not. */
  readonly reason?: string;
  /** It is built only if its inputs turn out to hold other rows, which its turn will tell. */
  readonly isOpen?: boolean;
  /** It is built whatever its fingerprint turns out to be. */
  readonly forced: boolean;
  /** Missing where it is not needed, or not known until the node's turn. */
  readonly fingerprint?: Fingerprint;
  readonly tests: TestNode[];
  readonly unitTests: UnitTestNode[];
  /**
   * Nodes that it is not published before, though their failure does not block it: those that its tests read, and those
   * that test or change its rows. Jobs that wait for each other are published together.
   */
  readonly waitsFor: Set<string>;
}
