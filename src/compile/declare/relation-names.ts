import type { Config } from '../../project/index.js';
import type { Scope } from '../../render/index.js';
import { callValue, str } from '../../render/template/index.js';
import type { Identifier, Relation } from '../../sql/index.js';
import type { CompileEnvironment, ConfiguredNode } from '../environment.js';
import type { NodeScript } from '../parse/node-script.js';

const PLAIN_NAME = /^[\p{L}_][\p{L}\p{N}_$]*$/u;

/** Where a node with no config of its own is built. */
export function defaultRelation(environment: CompileEnvironment, name: string): Relation {
  return { schema: environment.target.schema, name: stored(environment, { text: name, quoted: false }) };
}

/** Where a node is built: by its CREATE statement, else by dbt's rules and the macros that override them. */
export async function relationFor(
  node: ConfiguredNode,
  nodeScript: NodeScript | undefined,
  scope: Scope<CompileEnvironment>,
): Promise<Relation> {
  const { environment } = scope;
  const { target, compatibility } = environment;
  const { config } = node;
  const created = nodeScript?.main.kind === 'create' ? nodeScript.main : undefined;
  const generate = async (name: string, custom: string | undefined, usual: string) => {
    const macro = environment.macros.replacement(name, node.resource.package, target.type);
    if (!macro) return usual;
    return str(await callValue(scope.bind(macro), [custom ?? null, compatibility.nodeValue(node, environment)])).trim();
  };

  const asWritten = node.resource.version ? node.name.replaceAll('.', '_') : node.name;
  const ownName = scope.rules.foldsNames
    ? stored(environment, nodeScript?.name ?? { text: node.name, quoted: false })
    : asWritten;
  const name = await generate('generate_alias_name', config.alias, config.alias?.trim() || ownName);
  const usualSchema = config.schema ? `${target.schema}_${config.schema.trim()}` : target.schema;
  const schema = created?.schema
    ? stored(environment, created.schema)
    : (config.target_schema ?? (await generate('generate_schema_name', config.schema, usualSchema)));
  const database =
    created?.database?.text ??
    config.target_database ??
    (await generate('generate_database_name', config.database, config.database ?? target.database));
  return storedRelation({ database, schema, name }, config.quoting, environment);
}

/** A part that dbt is told not to quote is stored as SQL would store it. */
export function storedRelation(
  written: Required<Relation>,
  quoting: Config['quoting'],
  environment: CompileEnvironment,
): Relation {
  const { naming, target } = environment;
  const part = (text: string, quotes: boolean | null | undefined) =>
    quotes === false ? (/^"(.*)"$/.exec(text)?.[1] ?? naming.fold(text)) : text;
  const database = part(written.database, quoting?.database);
  const relation = { schema: part(written.schema, quoting?.schema), name: part(written.name, quoting?.identifier) };
  const isOwn = written.database === target.database || naming.key(database) === naming.key(target.database);
  return isOwn ? relation : { database, ...relation };
}

/** Where the project's own names are not folded, neither are those of its packages. */
function stored({ project, naming }: CompileEnvironment, { text, quoted }: Identifier): string {
  return project.rules.foldsNames && !quoted && PLAIN_NAME.test(text) ? naming.fold(text) : text;
}
