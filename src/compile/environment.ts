import type { Diagnostic } from '../diagnostics/index.js';
import type { BuildNode, Config, CustomCode, MaterializationTraits, Resource, Source } from '../project/index.js';
import type { Environment, Macro, ScopeEnvironment } from '../render/index.js';
import type { Value } from '../render/template/index.js';
import type { Relation } from '../sql/index.js';

export interface CompileEnvironment extends ScopeEnvironment {
  readonly materializations: Materializations;
  readonly compatibility: Compatibility;
  /** Config keys that the target and the seed reader take. */
  readonly moreConfigKeys: { readonly model: readonly string[]; readonly seed: readonly string[] };
  /** Config keys that only other targets take. */
  readonly ignoredConfigKeys: readonly string[];
  /** The lower-case names of the source functions. */
  readonly sourceFunctions: ReadonlySet<string>;
}

/** Every way to build a node, by name. Some are chosen by a file's place or its SQL, rather than by config. */
export type Materializations = Readonly<
  Record<'table' | 'view' | 'ephemeral' | 'seed' | 'snapshot' | 'fetch', MaterializationTraits>
>;

/** A node whose config is known. */
export interface ConfiguredNode extends Pick<BuildNode, 'name' | 'kind' | 'span' | 'config' | 'materialization'> {
  readonly resource: Resource;
}

type Variables = Readonly<Record<string, unknown>>;

/** What compiling does for the sake of projects that were written for another tool. */
export interface Compatibility {
  /** The project's macros that take part where a node of a package is built, or a test run, as `materialized`. */
  customCode(
    materialized: string,
    config: Config,
    packageName: string,
    environment: Environment,
  ): CustomCode | undefined;
  /** The project's macro that decides whether an incremental model of a package is made anew. */
  refreshMacro(packageName: string, environment: Environment): Macro | undefined;
  /** Errors for what the other tool would do for a node, and slsb cannot. */
  nodeProblems(node: ConfiguredNode, environment: Environment): Diagnostic[];
  projectWarnings(environment: Environment): Diagnostic[];
  /** The `node` that macros such as `generate_schema_name` are given. */
  nodeValue(node: ConfiguredNode, environment: Environment): Value;
  /** SQL that stands for a source, such as a file's path. */
  sourceSql(source: Source, relation: Relation, config: Config, diagnostics: Diagnostic[]): string | undefined;
  /** The variables of a package's run hooks, in the shape that it expects. */
  hookVariables(variables: Variables, environment: Environment, packageName: string): Variables;
}
