import { randomBytes } from 'node:crypto';
import { digest } from '../generated-name.js';

/** Holds a draft's new relations. It is made and dropped inside the draft's transaction, so nobody else sees it. */
export function newStagingSchema(): string {
  return `_slsb_stage_${randomBytes(8).toString('hex')}`;
}

/** Holds one replaced relation for as long as a view that has yet to be rebuilt reads it. */
export function newSchemaForOldRelation(targetSchema: string): string {
  return oldRelationPrefix(targetSchema) + randomBytes(6).toString('hex');
}

export function oldRelationPrefix(targetSchema: string): string {
  return `_slsb_retired_${digest(targetSchema, 12)}_`;
}

/** As a regular expression of both JavaScript and PostgreSQL. */
export const OWN_SCHEMA = '^_slsb_(stage|retired)_';

export function isOwnSchema(schema: string): boolean {
  return new RegExp(OWN_SCHEMA).test(schema);
}

export function withoutStagingNames(message: string): string {
  return message.replace(/_slsb_stage_[\da-f]{16}\./g, '');
}
