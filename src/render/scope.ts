import type { MappedText } from '../diagnostics/index.js';
import { type Rules, rulesOf } from '../project/index.js';
import { SQL_FILTERS } from './context/filters.js';
import { LazyMapping } from './context/members.js';
import type { Environment, Lookups } from './environment.js';
import type { Findings, Reference, Referent, Resolver } from './findings.js';
import { BUILT_IN_PACKAGE, type Macro } from './macros.js';
import type { RenderMode, Subject } from './subject.js';
import {
  fromJs,
  HostFunction,
  hasTemplateSyntax,
  parseTemplate,
  type RenderOptions,
  renderTemplate,
  type Value,
} from './template/index.js';

/** The engine's own, which are no reason to read the built-in macros. */
const JINJA_GLOBALS = new Set(['range', 'dict', 'namespace', 'cycler', 'joiner', 'return']);
/** Macros in dbt, so they may be written `dbt.name`. */
const DBT_MACRO_GLOBALS = new Set(['is_incremental', 'run_query', 'statement']);

/** Makes the value of a name at its first use in a rendering. */
export type Global = (scope: Scope) => Value | undefined;

export interface ScopeEnvironment extends Environment {
  /** The names that every template sees, beside macros. */
  readonly globals: ReadonlyMap<string, Global>;
  /** Readies what those names need, once the warehouse can be asked. Called once for a compiled project. */
  prepareGlobals(scope: Scope): Promise<void>;
}

/** The names that one rendering sees, and what it finds out. */
export class Scope<Shared extends ScopeEnvironment = ScopeEnvironment> {
  /** Those of the subject's package. */
  readonly rules: Rules;
  readonly findings: Findings = {
    references: [],
    layers: [],
    macros: [],
    lookups: [],
    dynamic: false,
    usesIncremental: false,
    usesThis: false,
    transient: false,
  };
  /** What `statement` blocks gave, by their names. */
  readonly results = new Map<string, Value>();
  /** Names that the template has added for its macros, which come before all others. */
  readonly addedNames = new Map<string, Value>();
  /** Whether the template has begun a transaction of its own. */
  inTransaction = false;
  /** Set by whoever will render the template again at its turn, whatever this rendering finds. */
  provisional = false;
  /** For a template whose statements run as it renders, so that an unknown reference cannot be reported later. */
  checkReference?: (reference: Reference) => void;
  private readonly builtIns = new Map<string, Value | undefined>();
  private readonly optionsByPackage = new Map<string, RenderOptions>();

  constructor(
    readonly environment: Shared,
    readonly resolver: Resolver,
    readonly subject: Subject,
    readonly mode: RenderMode = {},
  ) {
    this.rules = rulesOf(environment.project, subject.package);
  }

  async render(source: MappedText): Promise<MappedText> {
    if (!hasTemplateSyntax(source.text)) return source;
    if (this.mode.warehouse) await this.prepare();
    const globals = (name: string) => this.lookUp(name, this.subject.package, this.findings.macros);
    return renderTemplate(parseTemplate(source), { ...this.options(), globals });
  }

  /** Readies what templates can ask for once there is a warehouse. */
  prepare(): Promise<void> {
    const { progress, prepareGlobals } = this.environment;
    progress.preparing ??= prepareGlobals(this);
    return progress.preparing;
  }

  /** How to render code that belongs to a package. */
  options(packageName = this.subject.package): RenderOptions {
    let options = this.optionsByPackage.get(packageName);
    if (!options) {
      const { project, macros, globals } = this.environment;
      const rules = rulesOf(project, packageName);
      options = {
        globals: (name) => this.lookUp(name, packageName),
        globalNames: () => [...globals.keys(), ...macros.names(), ...project.packages.keys()],
        undefined: rules.undefinedNames,
        forgivesUndefined: () => rules.defersErrors && this.isJudgedLater(),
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
    return this.mode.warehouse;
  }

  markTransient(): void {
    this.findings.transient = true;
  }

  /** Shows a message, and gives the empty text that a call prints. */
  log(message: string): string {
    const { logged } = this.environment.progress;
    const key = `${this.subject.name}\0${message}`;
    if (this.mode.warehouse || !logged.has(key)) this.environment.log(message);
    if (!this.mode.warehouse) logged.add(key);
    return '';
  }

  bind(macro: Macro): Value {
    return this.overridden(macro.definition.name, macro.package) ?? macro.definition.bind(this.options(macro.package));
  }

  refer(reference: Omit<Reference, 'from'>): Referent {
    const whole = { from: this.subject.package, ...reference };
    this.checkReference?.(whole);
    const given = this.resolver(whole);
    this.findings.references.push({ reference: whole, given });
    return given;
  }

  /** A name that slsb itself provides, made at its first use. */
  builtIn(name: string): Value | undefined {
    if (!this.builtIns.has(name))
      this.builtIns.set(name, this.overridden(name) ?? this.environment.globals.get(name)?.(this));
    return this.builtIns.get(name);
  }

  /** As in dbt, the macros of the subject's package come first, also in another package's code. `named` notes them. */
  lookUp(name: string, codePackage = this.subject.package, named?: string[]): Value | undefined {
    const { macros } = this.environment;
    const { variables } = this.mode;
    if (this.addedNames.has(name)) return this.addedNames.get(name);
    if (variables && Object.hasOwn(variables, name)) return fromJs(variables[name]);
    const macro = macros.find(name, this.subject.package);
    if (macro) return noted(this.bind(macro), macro.package, name, named);
    const builtIn = this.builtIn(name);
    if (DBT_MACRO_GLOBALS.has(name)) noted(builtIn, BUILT_IN_PACKAGE, name, named);
    if (builtIn !== undefined || JINJA_GLOBALS.has(name)) return builtIn;
    if (macros.hasPackage(name))
      return new LazyMapping(
        name,
        (member) => noted(this.inPackage(name, member), name, member, named),
        () => macros.names(name),
      );
    return (
      noted(this.inPackage(BUILT_IN_PACKAGE, name), BUILT_IN_PACKAGE, name, named) ?? this.inPackage(codePackage, name)
    );
  }

  /** A unit test's stand-in for a macro, which gives a fixed value. */
  private overridden(name: string, packageName?: string): Value | undefined {
    const macros = this.mode.overrides?.macros;
    const key = macros && [`${packageName}.${name}`, name].find((candidate) => Object.hasOwn(macros, candidate));
    return key ? new HostFunction(name, () => fromJs(macros[key])) : undefined;
  }

  private inPackage(packageName: string, name: string): Value | undefined {
    const { macros, target } = this.environment;
    const isBuiltIn = packageName === BUILT_IN_PACKAGE;
    const macro = isBuiltIn ? macros.builtIn(name, target.type) : macros.inPackage(packageName, name);
    if (macro) return this.overridden(name, packageName) ?? this.bind(macro);
    return isBuiltIn && DBT_MACRO_GLOBALS.has(name) ? this.builtIn(name) : undefined;
  }
}

function noted(macro: Value | undefined, packageName: string, name: string, named?: string[]): Value | undefined {
  if (macro !== undefined && named?.includes(`${packageName}.${name}`) === false) named.push(`${packageName}.${name}`);
  return macro;
}
