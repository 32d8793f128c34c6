import { ExternalFile } from '../../compile/index.js';
import { type Diagnostic, error, fail, MappedText, mapped } from '../../diagnostics/index.js';
import { type BuildNode, localPath } from '../../project/index.js';
import { Scope } from '../../render/index.js';
import { quoteName } from '../../sql/index.js';
import type { Workspace } from '../options.js';
import { asQuery, checkedQuery, specOf } from '../tables/create.js';
import type { Made, NodeBuild } from '../tables/node-build.js';
import type { Materialization } from './materialization.js';

const ROWS = 'slsb_exported';

/** A file, and a view of it. So its tests and its readers get what the file holds, which may not be what was written. */
export const external: Materialization = {
  name: 'external',
  nodeKind: 'model',
  creates: 'view',
  writesFile: true,
  alwaysBuilt: 'writes a file',
  defaultCode: [],
  problems,
  make,
  async script({ workspace, node, code: { main } }) {
    if (!main) return [];
    const file = await fileOf(workspace, node);
    const view = workspace.target.dialect.createStatements(specOf(node, `AS ${file.query()}`));
    return [
      mapped`CREATE TEMPORARY TABLE ${ROWS} ${asQuery(main.sql)}`,
      file.copyStatement(ROWS),
      `DROP TABLE ${ROWS}`,
      ...view,
    ];
  },
};

function problems({ config, span }: BuildNode): Diagnostic[] {
  return ['plugin', 'glue_register']
    .filter((key) => config.values[key])
    .map((key) => error(`"${key}" is not supported: slsb runs no plugins`, { span: config.spanOf(key) ?? span }));
}

async function make(build: NodeBuild): Promise<Made> {
  const { workspace, node, draft, existing } = build;
  const { files } = draft;
  if (!files) fail(`an external model needs a DuckDB target`, { span: node.config.spanOf('materialized') }, 'failed');
  const file = await fileOf(workspace, node);
  const query = (await checkedQuery(build)) ?? fail('an external model must be a query', { span: node.span });
  await draft.createTemporary(ROWS, asQuery(query));
  const counted = await draft.query(`SELECT count(*) FROM ${ROWS}`);
  const rows = Number(counted.rows[0]?.[0]);
  const columns = (await draft.describe(`SELECT * FROM ${ROWS}`)).map(({ name }) => name);
  const isEmpty = rows === 0 && file.needsRow;
  if (isEmpty) await draft.query(`INSERT INTO ${ROWS} DEFAULT VALUES`);
  const span = node.config.spanOf('options') ?? node.config.spanOf('location') ?? node.span;
  await draft.query(MappedText.generated(file.copyStatement(ROWS), span));

  const ofFile = specOf(node, MappedText.generated(`AS ${file.query(columns, isEmpty)}`, span));
  if (localPath(file.location, workspace.manifest.environment.project.root) !== undefined) {
    await draft.create({ ...ofFile, replaces: existing?.kind });
    await draft.dropTemporary(ROWS);
  } else {
    // A URL is written only at publishing. Until then the view shows the rows that will go there.
    const waiting = `${ROWS}_${node.id}`;
    await draft.createTemporary(waiting, `AS SELECT * FROM ${ROWS} LIMIT ${rows}`);
    await draft.create({ ...specOf(node, `AS SELECT * FROM ${quoteName(waiting)}`), replaces: existing?.kind });
    files.redefineOnceWritten(ofFile);
  }
  return { rows, anew: true };
}

function fileOf({ manifest: { environment, registry } }: Workspace, node: BuildNode): Promise<ExternalFile> {
  const subject = registry.get(node.id) ?? fail(`"${node.name}" has errors`);
  return ExternalFile.rendered(node, new Scope(environment, registry.resolve, subject));
}
