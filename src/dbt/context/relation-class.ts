import { incorporate, MemberObject, OPTIONAL_PARTS, optionalText, RelationValue } from '../../render/index.js';
import { hostFunction, str, type Value } from '../../render/template/index.js';
import { CTE_PREFIX } from '../rules.js';

/** `api.Relation`. */
export const RELATION_CLASS: Value = new MemberObject<null>(
  'type',
  {
    create: () =>
      hostFunction('create', [...OPTIONAL_PARTS, 'type?', '**more'], ([database, schema, name, type, more]) => {
        const path = { database: optionalText(database), schema: optionalText(schema), identifier: optionalText(name) };
        return incorporate(new RelationValue({ path, type: optionalText(type) }), more);
      }),
    add_ephemeral_prefix: () => hostFunction('add_ephemeral_prefix', ['name'], ([name]) => CTE_PREFIX + str(name)),
    scd_args: () =>
      hostFunction('scd_args', ['primary_key', 'updated_at'], ([key, at]) => [
        ...(Array.isArray(key) ? key : [key]),
        at,
      ]),
    Table: () => 'table',
    View: () => 'view',
    CTE: () => 'cte',
    MaterializedView: () => 'materialized_view',
  },
  null,
);
