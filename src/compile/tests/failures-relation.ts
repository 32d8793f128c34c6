import type { Node, TestNode } from '../../project/index.js';
import { Scope } from '../../render/index.js';
import type { Relation } from '../../sql/index.js';
import { relationFor } from '../declare/relation-names.js';
import type { ConfiguredNode } from '../environment.js';
import type { LinkContext } from '../link/content.js';

const USUAL_SCHEMA = 'dbt_test__audit';

/** Where a test's failing rows are stored. It is named as a model's table is, by config and by the project's macros. */
export function failuresRelation({ environment, registry }: LinkContext, test: TestNode): Promise<Relation> {
  const { schema = USUAL_SCHEMA, values } = test.config;
  const node: ConfiguredNode = {
    name: test.name,
    // The macros tell a test by its `resource_type`.
    kind: (test as Node).kind as ConfiguredNode['kind'],
    span: test.span,
    config: { ...test.config, schema, values: { ...values, schema } },
    materialization: environment.materializations.table,
    resource: { ...test, config: [] },
  };
  return relationFor(node, undefined, new Scope(environment, registry.resolve, { ...test, layers: [] }));
}
