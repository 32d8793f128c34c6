/** What a build's options say about tests. */
export interface TestOptions {
  /** Stores the failing rows of each test whose config does not say otherwise. */
  readonly storeFailures?: boolean;
  /** A test that would warn fails. */
  readonly warnError?: boolean;
}
