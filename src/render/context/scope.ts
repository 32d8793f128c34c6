import type { MappedText, Span } from '../../diagnostics/index.js';
import { type Config, type ConfigLayer, flavorOf, type Resource, type UnitTest } from '../../project/index.js';
import type { Relation } from '../../sql/index.js';
import {
  fromJs,
  hasTemplateSyntax,
  parseTemplate,
  type RenderOptions,
  renderTemplate,
  type Value,
} from '../template/index.js';
import type { Environment, Lookups } from './environment.js';
import { SQL_FILTERS } from './filters.js';
import { GLOBALS } from './globals.js';
import { renderDescriptions } from './graph.js';
import { BUILT_IN_PACKAGE, type Macro } from './macros.js';
import { LazyMapping } from './members.js';
import { overriddenMacro } from './overrides.js';

/** The engine's own, which are no reason to read the built-in macros. */
const JINJA_GLOBALS = new Set(['range', 'dict', 'namespace', 'cycler', 'joiner', 'return']);
/** Macros in dbt, so they may be written `dbt.name`. */
const DBT_MACRO_GLOBALS = new Set(['is_incremental', 'run_query', 'statement']);

/** What a template is rendered for. */
export interface Subject extends Partial<Pick<Resource, 'folders' | 'version'>> {
  readonly name: string;
  readonly package: string;
  readonly path: string;
  /** `model`, `seed`, `snapshot`, `test`, `metric` or `operation`. */
  readonly kind: string;
  /** `this`. */
  readonly relation?: Relation;
  readonly quoting?: Config['quoting'];
  /** Config from outside the template, weakest first. */
  readonly layers: readonly ConfigLayer[];
}

export interface RenderMode {
  /** Given when the SQL is about to run, which makes `execute` true. Without it, a look-up gives nothing. */
  readonly warehouse?: Lookups;
  /** `is_incremental()`. */
  readonly incremental?: boolean;
  readonly overrides?: UnitTest['overrides'];
  /** Plain data under names that only this rendering has. */
  readonly variables?: Readonly<Record<string, unknown>>;
}

/** One call of `ref` or `source`. A source's `name` is `source.table`. */
export interface Reference {
  readonly kind: 'ref' | 'source';
  readonly name: string;
  readonly package?: string;
  readonly version?: string;
  /** The package of the caller. */
  readonly from: string;
  readonly span: Span | undefined;
}

/** Gives the relation of a reference. While the project's nodes are still being found, it guesses. */
export type Resolver = (reference: Reference) => Referent;

export interface Referent {
  readonly relation: Relation;
  /** A snippet: it has a name like any relation, and its query is put in place of that name later. */
  readonly ephemeral: boolean;
  readonly quoting?: Config['quoting'];
  /** What to print in place of the relation's name. */
  readonly text?: string;
}

/** What rendering revealed about a template. */
export interface Findings {
  readonly references: { readonly reference: Reference; readonly given: Referent }[];
  /** From `config()` calls. */
  readonly layers: ConfigLayer[];
  /** Statements passed to `run_query` while there was no warehouse. */
  readonly lookups: MappedText[];
  /** Its text may differ once the warehouse can be asked. */
  dynamic: boolean;
  usesIncremental: boolean;
  usesThis: boolean;
  /** Its text depends on more than its file and the project's settings, such as the time. */
  transient: boolean;
}

/** The names that one rendering sees, and what it finds out. */
export class Scope {
  readonly findings: Findings = {
    references: [],
    layers: [],
    lookups: [],
    dynamic: false,
    usesIncremental: false,
    usesThis: false,
    transient: false,
  };
  /** What `statement` blocks gave, by their names. */
  readonly results = new Map<string, Value>();
  /** Whether the template has begun a transaction of its own. */
  inTransaction = false;
  /** Set by whoever will render the template again at its turn, whatever this rendering finds. */
  provisional = false;
  /** For a template whose statements run as it renders, so that an unknown reference cannot be reported later. */
  checkReference?: (reference: Reference) => void;
  private readonly builtIns = new Map<string, Value | undefined>();
  private readonly optionsByPackage = new Map<string, RenderOptions>();

  constructor(
    readonly environment: Environment,
    readonly resolver: Resolver,
    readonly subject: Subject,
    readonly mode: RenderMode = {},
  ) {}

  async render(source: MappedText): Promise<MappedText> {
    if (!hasTemplateSyntax(source.text)) return source;
    if (this.mode.warehouse) await this.prepare();
    return renderTemplate(parseTemplate(source), this.options());
  }

  /** Readies what templates can ask for once there is a warehouse. */
  prepare(): Promise<void> {
    const { environment, resolver } = this;
    const subject = (packageName: string) => ({ ...this.subject, kind: 'operation', package: packageName });
    environment.progress.describing ??= renderDescriptions(
      environment,
      (name) => new Scope(environment, resolver, subject(name)),
    );
    return environment.progress.describing;
  }

  /** How to render code that belongs to a package. */
  options(packageName = this.subject.package): RenderOptions {
    let options = this.optionsByPackage.get(packageName);
    if (!options) {
      const { project, macros } = this.environment;
      const isDbt = flavorOf(project, packageName) === 'dbt';
      options = {
        globals: (name) => this.lookUp(name, packageName),
        globalNames: () => [...GLOBALS.keys(), ...macros.names(), ...project.packages.keys()],
        undefined: isDbt ? 'empty' : 'strict',
        forgivesUndefined: () => isDbt && this.isJudgedLater(),
        filters: SQL_FILTERS,
        onRandom: () => this.markTransient(),
        loadTemplate: (name) => {
          this.markTransient();
          return this.environment.loadTemplate(name);
        },
      };
      this.optionsByPackage.set(packageName, options);
    }
    return options;
  }

  /** Whether the template is to be rendered again, so that a missing name or variable need not stop it now. */
  isJudgedLater(): boolean {
    return !this.mode.warehouse && (this.provisional || this.findings.dynamic);
  }

  /** The warehouse, if it can be asked yet. Wanting it has the template rendered again when it can. */
  warehouse(): Lookups | undefined {
    this.findings.dynamic = true;
    this.environment.progress.varies = true;
    return this.mode.warehouse;
  }

  markTransient(): void {
    this.findings.transient = true;
    this.environment.progress.varies = true;
  }

  /** Shows a message, and gives the empty text that a call prints. */
  log(message: string): string {
    const { logged } = this.environment.progress;
    this.environment.progress.varies = true;
    const key = `${this.subject.name}\0${message}`;
    if (this.mode.warehouse || !logged.has(key)) this.environment.log(message);
    if (!this.mode.warehouse) logged.add(key);
    return '';
  }

  bind(macro: Macro): Value {
    return (
      overriddenMacro(this, macro.definition.name, macro.package) ?? macro.definition.bind(this.options(macro.package))
    );
  }

  refer(reference: Omit<Reference, 'from'>): Referent {
    const whole = { ...reference, from: this.subject.package };
    this.checkReference?.(whole);
    const given = this.resolver(whole);
    this.findings.references.push({ reference: whole, given });
    return given;
  }

  /** A name that slsb itself provides, made at its first use. */
  builtIn(name: string): Value | undefined {
    if (!this.builtIns.has(name)) this.builtIns.set(name, overriddenMacro(this, name) ?? GLOBALS.get(name)?.(this));
    return this.builtIns.get(name);
  }

  /** As in dbt, the macros of the subject's package come first, also in another package's code. */
  lookUp(name: string, codePackage = this.subject.package): Value | undefined {
    const { macros } = this.environment;
    const { variables } = this.mode;
    if (variables && Object.hasOwn(variables, name)) return fromJs(variables[name]);
    const macro = macros.find(name, this.subject.package);
    if (macro) return this.bind(macro);
    const builtIn = this.builtIn(name);
    if (builtIn !== undefined || JINJA_GLOBALS.has(name)) return builtIn;
    if (macros.hasPackage(name))
      return new LazyMapping(
        name,
        (member) => this.inPackage(name, member),
        () => macros.names(name),
      );
    return this.inPackage(BUILT_IN_PACKAGE, name) ?? this.inPackage(codePackage, name);
  }

  private inPackage(packageName: string, name: string): Value | undefined {
    const { macros, target } = this.environment;
    const isBuiltIn = packageName === BUILT_IN_PACKAGE;
    const macro = isBuiltIn ? macros.builtIn(name, target.type) : macros.inPackage(packageName, name);
    if (macro) return overriddenMacro(this, name, packageName) ?? this.bind(macro);
    return isBuiltIn && DBT_MACRO_GLOBALS.has(name) ? this.builtIn(name) : undefined;
  }
}
