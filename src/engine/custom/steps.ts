import { isMicrobatch } from '../../compile/index.js';
import { MappedText, type Text, warning } from '../../diagnostics/index.js';
import { RelationValue } from '../../render/index.js';
import { iterate, str } from '../../render/template/index.js';
import { Tokens } from '../../sql/index.js';
import type { Draft, RelationSpec, TableData } from '../../targets/index.js';
import type { Materialization } from '../materializations/materialization.js';
import { withSourceColumns } from '../materializations/snapshot.js';
import { createFromQuery, materialize } from '../run/materialize.js';
import { columnsOf, pairColumns } from '../tables/columns.js';
import { asQuery, checkedQuery, specOf } from '../tables/create.js';
import { NEW_ROWS } from '../tables/increment-sql.js';
import { addIndexes } from '../tables/indexes.js';
import type { Made, NodeBuild } from '../tables/node-build.js';
import { reshape, wantedColumns } from '../tables/reshape.js';
import { SOURCE_ROWS } from '../tables/snapshot-sql.js';
import { storedKind } from '../tables/stored-kind.js';
import type { Macros } from './macros.js';
import { loadWithMacros } from './seed-steps.js';

/** The columns of a snapshot's staging table that say what to do with a row. */
const STAGING_COLUMN = /^dbt_(change_type|unique_key(_\d+)?)$/i;

/** Builds a node as `own` does, but for the steps that the project's macros replace. */
export async function materializeWithSteps(given: NodeBuild, own: Materialization, macros: Macros) {
  const { scope, custom } = macros;
  const { steps } = custom;
  const { node, code } = given;
  const config = {
    ...node.config,
    ...(steps.has('grants') && { grants: undefined }),
    ...(steps.has('docs') && { persist_docs: undefined }),
  };
  const build = {
    ...given,
    node: { ...node, config },
    code: steps.has('indexes') ? { ...code, indexes: [] } : code,
    draft:
      own.nodeKind !== 'seed' && !own.storedAs && steps.has(own.creates === 'view' ? 'view' : 'table')
        ? creatingWithMacros(given, macros)
        : given.draft,
  };
  const type = storedKind(own).replace(' ', '_');
  const rows = await materialize(build, undefined, {
    ...own,
    async make(_, data) {
      // The header has run by now, as the last of the pre-hooks.
      scope.findings.layers.push({ values: { sql_header: null }, templated: false, spanOf: () => undefined });
      const made = await make(build, data, own, macros);
      if (made.anew && steps.has('indexes') && type === 'table') await scope.call('slsb_create_indexes');
      return made;
    },
  });
  if (steps.has('grants')) await scope.call('slsb_apply_grants', type, given.existing !== undefined);
  if (steps.has('docs')) await scope.call('slsb_persist_docs', type);
  return rows;
}

async function make(
  build: NodeBuild,
  data: TableData | undefined,
  own: Materialization,
  macros: Macros,
): Promise<Made> {
  const { steps } = macros.custom;
  if (data && (steps.has('load') || steps.has('reset'))) return loadWithMacros(build, data, macros);
  if (own.keeps === 'history' && (steps.has('versions') || steps.has('table'))) return takeSnapshot(build, macros);
  if (own.hasIncrement && build.continues && (steps.has('increment') || steps.has('columns')))
    return addIncrement(build, macros);
  if (
    steps.has('table') &&
    own.nodeKind === 'model' &&
    storedKind(own) === 'table' &&
    build.node.config.contract?.enforced &&
    !build.continues &&
    !isMicrobatch(build.node)
  ) {
    // The macros declare the constraints, or do not.
    const spec = specOf(build.node, asQuery((await checkedQuery(build)) ?? macros.scope.sql));
    return { rows: await build.draft.create({ ...spec, replaces: build.existing?.kind }), anew: true };
  }
  if (own.hasIncrement && steps.has('increment') && !build.continues) return createFromQuery(build);
  return (own.make ?? createFromQuery)(build, data);
}

/** The draft, with the tables and views that are made from the node's query made by `create_table_as` or `create_view_as`. */
function creatingWithMacros({ draft, workspace, node, warn }: NodeBuild, { scope, warehouse, custom }: Macros): Draft {
  const queryOf = (definition: Text) => {
    const tokens = new Tokens(definition, workspace.target.dialect.quoting);
    return tokens.key(0) === 'as' ? tokens.source.slice(tokens.end(0)).text : undefined;
  };
  const replaced: Pick<Draft, 'create' | 'createTemporary'> = {
    async create(spec: RelationSpec) {
      const query = queryOf(spec.definition);
      if (query !== undefined) return warehouse.replacing(spec, () => scope.call('slsb_create', spec.kind, query));
      warn(warning(`"${node.name}" is made from a list of columns, without ${custom.title}`, { span: custom.span }));
      return draft.create(spec);
    },
    async createTemporary(name, contents) {
      const isText = typeof contents === 'string' || contents instanceof MappedText;
      const query = isText && name === NEW_ROWS ? queryOf(contents) : undefined;
      if (query === undefined) return draft.createTemporary(name, contents);
      await scope.call('slsb_create_temporary', temporary(name), query);
    },
  };
  return new Proxy(draft, {
    get(target, key) {
      const member: unknown = Reflect.get(Object.hasOwn(replaced, key) ? replaced : target, key);
      return typeof member === 'function' ? member.bind(target) : member;
    },
  });
}

/** The new rows go in a temporary table. The table gets room for their values, and then the strategy brings them in. */
async function addIncrement(build: NodeBuild, { scope, custom }: Macros): Promise<Made> {
  const { draft } = build;
  await draft.createTemporary(NEW_ROWS, asQuery((await checkedQuery(build)) ?? scope.sql));
  const incoming = await draft.describe(`SELECT * FROM ${NEW_ROWS}`);
  let filled: string[];
  if (custom.steps.has('columns')) {
    filled = [...iterate(await scope.call('slsb_change_columns', temporary(NEW_ROWS)))].map((name) => str(name));
  } else {
    const current = await columnsOf(build);
    // A strategy of the project's own may fill columns that the query does not have.
    const fed = pairColumns(current, incoming);
    const keepsColumns = build.node.config.on_schema_change === 'ignore';
    const unfed = keepsColumns ? current.filter((column) => !fed.has(column)) : [];
    const wanted = await wantedColumns(build, current, [...incoming, ...unfed], NEW_ROWS);
    await reshape(build, current, wanted);
    filled = [...pairColumns(wanted, [...incoming, ...unfed]).keys()].map(({ name }) => name);
  }
  await addIndexes(build);
  await scope.call('slsb_add_increment', temporary(NEW_ROWS), filled);
  await draft.dropTemporary(NEW_ROWS);
  return { rows: undefined, anew: false };
}

/** The macros stage the changes, and apply them once the history has room for their values. */
async function takeSnapshot(build: NodeBuild, { scope }: Macros): Promise<Made> {
  const { node, draft, existing, continues } = build;
  const sql = ((await checkedQuery(build)) ?? scope.sql).text;
  const generated = async (name: string) =>
    scope.located(MappedText.generated(str(await scope.call(name, sql)), node.span));
  if (!continues) {
    const definition = asQuery(await generated('slsb_first_versions'));
    return { rows: await draft.create({ ...specOf(node, definition), replaces: existing?.kind }), anew: true };
  }
  const staging = await scope.call('slsb_stage_versions', sql);
  await draft.query(`CREATE TEMPORARY VIEW ${SOURCE_ROWS} AS SELECT * FROM ${str(staging)}`);
  const incoming = (await draft.describe(`SELECT * FROM ${SOURCE_ROWS}`)).filter(
    ({ name }) => !STAGING_COLUMN.test(name),
  );
  await scope.call(
    'slsb_add_columns',
    staging,
    incoming.map(({ name }) => name),
  );
  const current = await columnsOf(build);
  await reshape(build, current, await withSourceColumns(build, current, incoming));
  await draft.query(`DROP VIEW ${SOURCE_ROWS}`);
  await addIndexes(build);
  await scope.call(
    'slsb_apply_versions',
    staging,
    incoming.map(({ name }) => name),
  );
  return { rows: undefined, anew: false };
}

function temporary(identifier: string): RelationValue {
  return new RelationValue({ path: { database: null, schema: null, identifier }, type: 'table' });
}
