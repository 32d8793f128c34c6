import type { Diagnostic, MappedText, SourceFile, Span } from '../diagnostics/index.js';
import type { Rules } from './rules.js';
import type { YamlValue } from './yaml.js';

/** What a project's files say, before any template is rendered. */
export interface Project extends Contents {
  readonly root: string;
  readonly name: string;
  /** Its settings give no name, so `name` is its folder's. */
  readonly isUnnamed?: boolean;
  readonly rules: Rules;
  /** By name. Each is a URL or a mapping, and may hold templates. */
  readonly targets: ReadonlyMap<string, YamlValue>;
  readonly defaultTarget?: YamlValue;
  /** Set when the targets are a profile's outputs. */
  readonly profile?: Profile;
  readonly threads?: number;
  /** The interpreter for Python models: a program's name, or a path from `root`. */
  readonly python?: string;
  readonly vars: Readonly<Record<string, unknown>>;
  readonly onRunStart: readonly RunHook[];
  readonly onRunEnd: readonly RunHook[];
  readonly defaults: Readonly<Partial<Record<DefaultKind, DefaultCode>>>;
  /** Settings by function name, which may hold templates. */
  readonly sourceFunctions: ReadonlyMap<string, YamlValue>;
  /** Absolute paths of the folders outside `root` that the project reads. */
  readonly outsideFolders: readonly string[];
  /** The installed packages, by name. Their resources are among the project's. */
  readonly packages: ReadonlyMap<string, Package>;
  /** The entries of dbt's selectors.yml, which may hold templates. */
  readonly selectors?: readonly YamlValue[];
  /** What a build does where its own options do not say. */
  readonly buildDefaults?: BuildDefaults;
  /** For each macro namespace, the packages that `adapter.dispatch` searches. */
  readonly dispatch: ReadonlyMap<string, readonly string[]>;
  /** Config from the settings of the project and its packages, for `[package, …folders, name]`, weakest first. */
  configFor(section: ConfigSection, path: readonly string[]): readonly ConfigLayer[];
}

/** Which tests come with selected nodes: those that read any, those that read only them or also their ancestors, or none. */
export const INDIRECT_SELECTIONS = ['eager', 'cautious', 'buildable', 'empty'] as const;
export type IndirectSelection = (typeof INDIRECT_SELECTIONS)[number];

export interface BuildDefaults {
  readonly failFast?: boolean;
  readonly warnError?: boolean;
  readonly indirectSelection?: IndirectSelection;
}

/** Gives a setting's value with its templates rendered. */
export type RenderSetting = (setting: YamlValue) => Promise<unknown>;

/** The chosen target's settings, rendered. */
export interface TargetSetting {
  readonly name: string;
  readonly url: string;
  readonly schema?: string;
  readonly threads?: number;
  readonly options?: Readonly<Record<string, unknown>>;
  /** More for the `target` of templates. */
  readonly attributes?: Readonly<Record<string, string>>;
  readonly span?: Span;
  /** About keys that have no effect. */
  readonly warnings?: readonly Diagnostic[];
}

export interface Profile {
  readonly name: string;
  /** With it there are no targets, and only a URL will do. */
  readonly problem?: Diagnostic;
  readOutput(output: YamlValue, render: RenderSetting): Promise<Omit<TargetSetting, 'name'>>;
}

export type ConfigSection = 'models' | 'seeds' | 'snapshots' | 'sources' | 'data_tests' | 'unit_tests';

export interface Package {
  readonly name: string;
  /** Its folder, relative to the project. */
  readonly path: string;
  readonly rules: Rules;
  readonly vars: Readonly<Record<string, unknown>>;
}

export function rulesOf(project: Project, packageName: string): Rules {
  return project.packages.get(packageName)?.rules ?? project.rules;
}

/** The resources that a project or a package contributes. */
export interface Contents {
  readonly models: readonly SqlResource[];
  readonly snapshots: readonly SqlResource[];
  readonly singularTests: readonly SqlResource[];
  readonly metricFiles: readonly SqlResource[];
  readonly macroFiles: readonly SqlResource[];
  /** Markdown files, which may hold `{% docs %}` blocks. */
  readonly docFiles: readonly SqlResource[];
  readonly seeds: readonly Seed[];
  readonly properties: readonly Properties[];
  readonly sources: readonly Source[];
  /** Entries under `sources` that change a package's source rather than declare one. */
  readonly sourceOverrides: readonly YamlValue[];
  /** Entries that only `graph` shows, such as exposures. */
  readonly graphEntries: readonly GraphEntry[];
  /** What YAML says about singular tests. */
  readonly testProperties: readonly TableProperties[];
  readonly unitTests: readonly UnitTest[];
  /** Rows for unit tests, by file name without its extension. */
  readonly fixtures: ReadonlyMap<string, SourceFile>;
}

export const GRAPH_SECTIONS = ['exposures', 'groups', 'metrics', 'semantic_models', 'saved_queries'] as const;

export interface GraphEntry extends Pick<TableProperties, 'package' | 'folders' | 'entry'> {
  readonly section: (typeof GRAPH_SECTIONS)[number];
}

export interface Resource {
  /** The file's name without its extension. */
  readonly name: string;
  readonly package: string;
  /** Relative to the project. */
  readonly path: string;
  /** The package, then the folders below the resource's own folder. */
  readonly folders: readonly string[];
  /** Config from the project's settings, weakest first. */
  readonly config: readonly ConfigLayer[];
  /** For one version of a model. The resource's name is then `<model>_v<version>`. */
  readonly version?: { readonly model: string; readonly version: string | number; readonly latest: string | number };
}

export interface SqlResource extends Resource {
  readonly file: SourceFile;
}

export interface Seed extends Resource {
  readonly absolutePath: string;
}

/** Config keys that were set in one place. */
export interface ConfigLayer {
  readonly values: Readonly<Record<string, unknown>>;
  /** Whether strings among the values are templates still to render, as they are in YAML. */
  readonly templated: boolean;
  /** It is from dbt_project.yml, whose templates dbt renders before it has read that file's `vars`. */
  readonly early?: boolean;
  /** Wins over the layers without it, wherever it stands: a project has the last word on its packages' nodes. */
  readonly overriding?: boolean;
  spanOf(key: string): Span | undefined;
}

export interface RunHook {
  readonly package: string;
  readonly template: MappedText;
}

export const DEFAULT_KINDS = ['table', 'add_metric', 'chain', 'incremental', 'view', 'seed', 'snapshot'] as const;
export type DefaultKind = (typeof DEFAULT_KINDS)[number];

export interface DefaultCode {
  readonly before: readonly MappedText[];
  readonly after: readonly MappedText[];
}

/** What YAML says about a table, whoever builds it. */
export interface TableProperties {
  readonly name: string;
  readonly package: string;
  /** Those of the YAML file, as in `Resource`. */
  readonly folders: readonly string[];
  readonly span: Span;
  readonly description?: MappedText;
  readonly config: ConfigLayer;
  readonly columns: readonly ColumnProperties[];
  readonly tests: readonly GenericTest[];
  /** The whole entry, for the keys that have no field here. */
  readonly entry: YamlValue;
}

export interface Properties extends TableProperties {
  readonly section: 'models' | 'seeds' | 'snapshots';
  /** For a snapshot that YAML alone defines: the `ref(…)` or `source(…)` that it records. */
  readonly relation?: MappedText;
}

export interface Source extends TableProperties {
  readonly sourceName: string;
  /** Config from the source and the table, weakest first. */
  readonly layers: readonly ConfigLayer[];
  /** Templates. */
  readonly database?: MappedText;
  readonly schema: MappedText;
  readonly identifier: MappedText;
  /** The entry of the source that holds this table. */
  readonly sourceEntry: YamlValue;
}

export interface ColumnProperties {
  readonly name: string;
  readonly span: Span;
  readonly description?: MappedText;
  readonly dataType?: string;
  readonly quote?: boolean;
  readonly entry: YamlValue;
}

/** One use of a `{% test %}` block. */
export interface GenericTest {
  /** Such as `unique` or `dbt_utils.equality`. */
  readonly test: string;
  readonly name?: string;
  readonly column?: ColumnProperties;
  readonly arguments: Readonly<Record<string, unknown>>;
  readonly config: ConfigLayer;
  readonly span: Span;
}

export interface UnitTest {
  readonly name: string;
  readonly package: string;
  readonly span: Span;
  readonly model: MappedText;
  readonly entry: YamlValue;
  readonly config: ConfigLayer;
  /** `input` is `ref(…)`, `source(…)`, `this` or a plain name. */
  readonly given: readonly (Fixture & { readonly input: MappedText })[];
  readonly expect: Fixture;
  readonly overrides: Readonly<Partial<Record<'macros' | 'vars' | 'env_vars', Readonly<Record<string, unknown>>>>>;
}

export interface Fixture {
  readonly span: Span;
  readonly format: 'dict' | 'csv' | 'sql';
  /** Missing if the key is. */
  readonly rows?: string | readonly Readonly<Record<string, unknown>>[];
  /** The name of a file that holds the rows. */
  readonly fixture?: string;
}
