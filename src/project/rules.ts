/** The ways in which a package's files can mean different things. Each package has its own, and so do its nodes. */
export interface Rules {
  /** Counts towards a node's fingerprint. No behaviour may depend on it. */
  readonly name: string;

  /** Whether directives, metrics, FOR EACH, shorthands and plain table names are on. */
  readonly extensions: boolean;
  /** `1.1` reads `yes`, `no` and `off` as booleans. */
  readonly yamlVersion: '1.1' | '1.2';
  /** Whether an unknown key in YAML or in config is reported. */
  readonly checksKeys: boolean;
  /** Config keys that another tool acts on and slsb does not. Each gives the reason for a value that asks for something. */
  readonly unheededKeys: Readonly<Record<string, (value: unknown) => string | false>>;
  /** Whether the macros of a file see what it sets or imports outside them. */
  readonly macroFileText: 'shared' | 'ignored';

  /** Whether printing an undefined name is an error, or prints nothing. */
  readonly undefinedNames: 'strict' | 'empty';
  /** Whether an error in a node's template, hooks or config counts only when that node is selected. */
  readonly defersErrors: boolean;
  /** What `run_query` gives before the warehouse can be asked. */
  readonly pendingQuery: 'none' | 'undefined';
  /** Whether tests and run hooks have a `this`, and templates its parts `schema` and `database`. */
  readonly thisEverywhere: boolean;
  /** Whether a relation prints with all three parts in quotes, rather than as its target spells it. */
  readonly printsFullNames: boolean;
  /** If set, `ref` prints a snippet as a CTE whose name starts with this. */
  readonly snippetPrefix: string | undefined;

  /**
   * What a generic test's column and `to` are: names, or SQL that may hold templates. With `sql`, config keys under
   * `arguments` configure the test, and `1.0` stays a float.
   */
  readonly testArguments: 'names' | 'sql';
  /** A `qualified` name of a generic test starts with its package, shows its column's quotes, and is never cut. */
  readonly testNames: 'plain' | 'qualified';
  /** By built-in test, other names for the columns of its failing rows. */
  readonly testColumns: Readonly<Record<string, string>>;
  /** With `warning`, a test that reads an unknown node is left out. */
  readonly testOfUnknownNode: 'error' | 'warning';
  /** Whether a unit test's rows and overrides may hold templates. */
  readonly rendersUnitTests: boolean;
  /** Whether a unit test's input without rows gets those of its seed's file, rather than none. */
  readonly unitTestsReadSeeds: boolean;
  /** Whether a test is excluded with `any` of the nodes that it reads, or only with `all` of them. */
  readonly excludesTestsWith: 'any' | 'all';

  /** Where the target's schema stands in a build's search path. Only the project's rule counts. */
  readonly schemaInPath: 'first' | 'last';
  /** Which of the nodes that could start goes first. Only the project's rule counts. */
  readonly buildOrder: 'longest path' | 'depth';

  readonly defaultMaterialization: 'table' | 'view';
  /** Whether a plain name is stored as SQL would store it, so that it can be written without quotes. */
  readonly foldsNames: boolean;
  /** Whether a node replaces a relation that slsb did not create, as with `--adopt`. Only the project's rule counts. */
  readonly adoptsRelations: boolean;
  /** For an incremental model with a `unique_key`. */
  readonly defaultStrategy: 'merge' | 'delete+insert';
  /** Whether a strategy that matches rows is an error without a `unique_key`, rather than appending. */
  readonly strategyNeedsKey: boolean;
  /** Whether an incremental model's NULL key matches another NULL. */
  readonly nullKeysMatch: boolean;
  readonly duplicateKeys: 'error' | 'warning';
  /** The zone in which a snapshot writes the time of a run. */
  readonly snapshotZone: 'utc' | 'session';
  /** Whether a new `dbt_valid_to_current` replaces the NULL of versions that are already open. */
  readonly remarksOpenVersions: boolean;
  /** The default of a seed's `typing`. */
  readonly seedTyping: 'lossless' | 'dbt';
  /** The default of a seed's `null_values`, by its config and the target's type. */
  readonly seedNulls: (config: Readonly<Record<string, unknown>>, targetType: string) => readonly string[] | undefined;
  /** Whether `data_type` in YAML binds a column without a contract: it types a seed, and is checked on a model. */
  readonly bindsDataTypes: boolean;
  /** Whether a contract casts a view's columns, as it does a table's. */
  readonly castsViews: boolean;
  /** Whether a contract's constraints are declared in the table, rather than only checked on its rows. */
  readonly declaresConstraints: boolean;
  /** Whether a stored column that holds only NULLs takes the type of its first values, even if they fit its own. */
  readonly retypesEmptyColumns: boolean;
  /** Whether a stored column without a zone takes times with one, as they read in the session's, rather than gain a zone. */
  readonly storesLocalTimes: boolean;
}

export const SLSB_RULES: Rules = {
  name: 'slsb',
  extensions: true,
  yamlVersion: '1.2',
  checksKeys: true,
  unheededKeys: {},
  macroFileText: 'shared',
  undefinedNames: 'strict',
  defersErrors: false,
  pendingQuery: 'none',
  thisEverywhere: false,
  printsFullNames: false,
  snippetPrefix: undefined,
  testArguments: 'names',
  testNames: 'plain',
  testColumns: {},
  testOfUnknownNode: 'error',
  rendersUnitTests: false,
  unitTestsReadSeeds: false,
  excludesTestsWith: 'all',
  schemaInPath: 'first',
  buildOrder: 'longest path',
  defaultMaterialization: 'table',
  foldsNames: true,
  adoptsRelations: false,
  defaultStrategy: 'merge',
  strategyNeedsKey: true,
  nullKeysMatch: true,
  duplicateKeys: 'error',
  snapshotZone: 'utc',
  remarksOpenVersions: true,
  seedTyping: 'lossless',
  seedNulls: () => undefined,
  bindsDataTypes: true,
  castsViews: true,
  declaresConstraints: false,
  retypesEmptyColumns: true,
  storesLocalTimes: false,
};
