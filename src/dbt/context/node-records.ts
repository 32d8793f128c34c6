import type { ConfiguredNode } from '../../compile/index.js';
import type { Environment } from '../../render/index.js';
import { fromJs, type Value } from '../../render/template/index.js';
import { configRecord } from '../records/config.js';
import { identityRecord } from '../records/identity.js';

/** A node as dbt has it while it is still choosing its relation. */
export function nodeValue({ name, kind, resource, config }: ConfiguredNode, { target, project }: Environment): Value {
  const record = configRecord(kind, config);
  return fromJs({
    ...identityRecord({ ...resource, name, kind }, project),
    language: resource.path.endsWith('.py') ? 'python' : 'sql',
    config: record,
    version: resource.version?.version,
    ...(kind === 'model' && { latest_version: resource.version?.latest }),
    unrendered_config: config.values,
    database: target.database,
    schema: target.schema,
    alias: name,
    tags: record.tags,
    meta: record.meta,
  });
}
