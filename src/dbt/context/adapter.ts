import { fail, MappedText, mapped } from '../../diagnostics/index.js';
import { isCommitting } from '../../render/context/queries.js';
import {
  execute,
  MemberObject,
  type Members,
  methodsOf,
  optionalText,
  RelationValue,
  type Scope,
  tableOf,
} from '../../render/index.js';
import {
  type Call,
  callValue,
  expectString,
  getAttribute,
  HostObject,
  listOf,
  str,
  Tuple,
  truthy,
  type Value,
} from '../../render/template/index.js';
import { alwaysQuoted, embeddable, quoteString } from '../../sql/index.js';
import { isDbtPackage } from '../rules.js';
import { BUILDING_MEMBERS, withBindings } from './adapter-building.js';
import { ColumnValue, columnClass } from './column-value.js';
import { RELATION_CLASS } from './relation-class.js';
import { runtimeConfig } from './runtime-config.js';
import { responseOf } from './statements.js';

const method = methodsOf<Scope>();
const doesNothing = method(['*args', '**options'], () => '');

/** For each rendering, the overrides that are running. Within one, the method of its name does the usual. */
const overriding = new WeakMap<Scope, Set<string>>();

/** A method that calls a dbt project's macro of the same name, if there is one. */
const overridable: typeof method = (parameters, usual) => (scope, name) => {
  const { macros, project, target } = scope.environment;
  const running = overriding.get(scope) ?? new Set<string>();
  const mayOverride = scope.mode.warehouse && !running.has(name) && isDbtPackage(project, project.name);
  const macro = mayOverride && macros.replacement(name, project.name, target.type);
  if (!macro) return method(parameters, usual)(scope, name);
  return method(parameters, async (_, relations, call) => {
    overriding.set(scope, running.add(name));
    try {
      const answer = await callValue(scope.bind(macro), relations as Value[], undefined, call);
      // What the macro prints is not the caller's SQL.
      return Array.isArray(answer) ? answer : '';
    } finally {
      running.delete(name);
    }
  })(scope, name);
};

/** dbt's `adapter`. What asks or changes the warehouse does nothing until there is one. */
export function adapter(scope: Scope): Value {
  return new MemberObject('adapter', MEMBERS, scope);
}

const MEMBERS: Members<Scope> = {
  ...BUILDING_MEMBERS,
  type: method([], ({ environment }) => environment.target.type),
  Relation: () => RELATION_CLASS,
  Column: ({ environment }) => columnClass(environment.target.type),
  behavior: () => new HostObject('Behavior', () => false),
  dispatch: method(['macro_name', 'macro_namespace?'], (scope, [given, namespace]) => {
    const name = expectString(given, 'the name in dispatch()');
    const { macros, target } = scope.environment;
    const macro = macros.dispatch(name, optionalText(namespace), scope.subject.package, target.type);
    if (macro) return scope.bind(macro);
    const hint = name.includes('.')
      ? 'give the package as the second argument'
      : `define ${target.type}__${name} or default__${name}`;
    return fail(`no macro implements "${name}" for ${target.type}`, { hint });
  }),
  quote: method(['identifier'], (_, [name]) => alwaysQuoted(str(name))),
  quote_as_configured: method(['identifier', 'quote_key'], ({ subject }, [name, part]) =>
    Object.entries(subject.quoting ?? {}).some(([key, quotes]) => key === part && quotes === false)
      ? name
      : alwaysQuoted(str(name)),
  ),
  quote_seed_column: method(['column', 'quote_config?'], (_, [name, quotes]) =>
    quotes === false ? name : alwaysQuoted(str(name)),
  ),

  execute: method(['sql', 'auto_begin?', 'fetch?', 'limit?'], async (scope, [sql, , fetch = false], call) => {
    const result = await execute(scope, str(sql), call);
    return new Tuple([result ? responseOf(result) : null, tableOf(scope, truthy(fetch) ? result : undefined)]);
  }),
  add_query: method(
    ['sql', 'auto_begin?', 'bindings?', '*more', '**options'],
    (scope, [sql, , bindings = null], call) =>
      run(scope, truthy(bindings) ? withBindings(str(sql), listOf(bindings), scope) : str(sql), call),
  ),
  get_relation: method(['database', 'schema', 'identifier'], async (scope, [database, schema, name], call) => {
    return (await findRelation(scope, [database, schema, name].map(optionalText), call)) ?? null;
  }),
  load_relation: method(
    ['relation'],
    async (scope, [relation], call) => (await existing(scope, relation, call)) ?? null,
  ),
  already_exists: method(['schema', 'name'], async (scope, names, call) => {
    return (await findRelation(scope, [null, ...names.map(optionalText)], call)) !== undefined;
  }),
  list_relations: method(['database', 'schema'], (scope, [database, schema], call) =>
    relationsIn(scope, optionalText(database), optionalText(schema), call),
  ),
  list_relations_without_caching: method(['schema_relation'], (scope, [relation], call) => {
    const { database, schema } = relationOf(relation).stored(scope.environment);
    return relationsIn(scope, database, schema, call);
  }),
  list_schemas: method(['database'], (scope, [database], call) => schemasIn(scope, database, call)),
  check_schema_exists: method(['database', 'schema'], async (scope, [database, schema], call) =>
    (await schemasIn(scope, database, call)).some((name) => isSameName(scope, name, str(schema))),
  ),
  get_columns_in_relation: overridable(['relation'], (scope, [relation], call) => columnsIn(scope, relation, call)),
  get_missing_columns: method(['from_relation', 'to_relation'], async (scope, [from, to], call) => {
    const present = new Set((await columnsIn(scope, to, call)).map(({ facts }) => facts.name));
    return (await columnsIn(scope, from, call)).filter(({ facts }) => !present.has(facts.name));
  }),
  get_column_schema_from_query: method(['sql'], (scope, [sql], call) =>
    describe(scope, embeddable(MappedText.generated(str(sql), call.outermostSpan), scope.environment.naming.quoting)),
  ),

  create_schema: overridable(['relation'], (scope, [relation], call) =>
    run(scope, `CREATE SCHEMA IF NOT EXISTS ${schemaOf(relation)}`, call),
  ),
  drop_schema: overridable(['relation'], (scope, [relation], call) =>
    run(scope, `DROP SCHEMA IF EXISTS ${schemaOf(relation)} CASCADE`, call),
  ),
  truncate_relation: overridable(['relation'], (scope, [relation], call) =>
    run(scope, `TRUNCATE TABLE ${str(relation)}`, call),
  ),
  drop_relation: overridable(['relation'], async (scope, [relation], call) => {
    // A materialization's views follow the old table that it has renamed, and the build then finds out what is gone.
    const cascade = isCommitting(scope.warehouse()) ? ' CASCADE' : '';
    return run(scope, `DROP ${await keywordFor(scope, relation, call)} IF EXISTS ${str(relation)}${cascade}`, call);
  }),
  rename_relation: overridable(['from_relation', 'to_relation'], async (scope, [from, to], call) => {
    const name = relationOf(to).with({ including: { database: false, schema: false } });
    return run(scope, `ALTER ${await keywordFor(scope, from, call)} ${str(from)} RENAME TO ${str(name)}`, call);
  }),
  commit: method([], (scope, _, call) => run(scope, 'COMMIT', call)),
  verify_database: doesNothing,
  cache_added: doesNothing,
  cache_dropped: doesNothing,
  cache_renamed: doesNothing,
  config: runtimeConfig,
};

async function run(scope: Scope, sql: string, call: Call): Promise<Value> {
  await execute(scope, sql, call);
  return '';
}

/** Anything that has a relation's attributes will do, such as a node of `graph`. */
function relationOf(value: Value): RelationValue {
  if (value instanceof RelationValue) return value;
  const part = (name: string) => (typeof value === 'string' ? null : optionalText(getAttribute(value, name)));
  const path = { database: part('database'), schema: part('schema'), identifier: part('identifier') ?? part('alias') };
  if (path.identifier === null)
    fail('this needs a relation', { hint: 'pass ref(…), source(…), this or api.Relation.create(…)' });
  return new RelationValue({ path, type: null });
}

function schemaOf(relation: Value): string {
  return relationOf(relation)
    .with({ including: { database: false, identifier: false } })
    .str();
}

async function keywordFor(scope: Scope, relation: Value, call: Call): Promise<string> {
  const { type } = ((await existing(scope, relation, call)) ?? relationOf(relation)).facts;
  return type === 'view' ? 'VIEW' : type === 'materialized_view' ? 'MATERIALIZED VIEW' : 'TABLE';
}

function isSameName({ environment: { naming }, subject }: Scope, stored: string, wanted: string): boolean {
  const isFolded = Object.values(subject.quoting ?? {}).includes(false);
  return naming.key(stored) === naming.key(wanted) || (isFolded && stored === naming.fold(wanted));
}

async function schemasIn(scope: Scope, database: Value, call: Call): Promise<string[]> {
  const catalog = quoteString((optionalText(database) ?? scope.environment.target.database).replaceAll('"', ''));
  const sql = `SELECT schema_name FROM information_schema.schemata WHERE lower(catalog_name) = lower(${catalog})`;
  return ((await execute(scope, sql, call))?.rows ?? []).map(([name]) => String(name));
}

async function relationsIn(
  scope: Scope,
  database: string | null,
  schema: string | null,
  call: Call,
): Promise<RelationValue[]> {
  const warehouse = scope.warehouse();
  if (!warehouse) return [];
  const { target } = scope.environment;
  const inOther = async (catalog: string) => {
    const sql = `SELECT table_schema, table_name, table_type FROM information_schema.tables WHERE table_catalog = ${quoteString(catalog)}`;
    const { rows = [] } = (await execute(scope, sql, call)) ?? {};
    return rows.map((row) => ({
      schema: String(row[0]),
      name: String(row[1]),
      kind: row[2] === 'VIEW' ? 'view' : 'table',
    }));
  };
  const isOwn = database === null || isSameName(scope, target.database, database);
  return (isOwn ? await warehouse.relations() : await inOther(database))
    .filter((found) => isSameName(scope, found.schema, schema ?? target.schema))
    .map(({ schema: stored, name, kind }) => {
      const path = { database: isOwn ? target.database : database, schema: stored, identifier: name };
      return new RelationValue({ path, type: kind === 'other' ? 'table' : kind.replace(' ', '_') });
    });
}

async function findRelation(scope: Scope, [database = null, schema = null, name]: (string | null)[], call: Call) {
  const all = await relationsIn(scope, database, schema, call);
  return all.find(({ facts }) => isSameName(scope, facts.path.identifier ?? '', name ?? ''));
}

async function existing(scope: Scope, relation: Value, call: Call): Promise<RelationValue | undefined> {
  if (!scope.warehouse()) return undefined;
  const { database, schema, name } = relationOf(relation).stored(scope.environment);
  return findRelation(scope, [database, schema, name], call);
}

async function describe(scope: Scope, query: MappedText): Promise<ColumnValue[]> {
  const columns = (await scope.warehouse()?.describe(query)) ?? [];
  return columns.map((column) => ColumnValue.of(column, scope.environment.target.type));
}

/** A relation that does not exist has no columns. */
async function columnsIn(scope: Scope, relation: Value, call: Call): Promise<ColumnValue[]> {
  const name = typeof relation === 'string' || !scope.warehouse() ? str(relation) : relationOf(relation).str();
  const query = mapped`SELECT * FROM ${MappedText.generated(name, call.outermostSpan)}`;
  if (!scope.warehouse()) scope.findings.lookups.push(query);
  try {
    return await describe(scope, query);
  } catch (thrown) {
    const isTable = relation instanceof RelationValue && relation.facts.type !== 'cte';
    if (!isTable || (await existing(scope, relation, call))) throw thrown;
    return [];
  }
}
