import { randomBytes } from 'node:crypto';
import type { Relation } from '../../sql/index.js';
import { digest } from '../generated-name.js';

export const STAGING_PREFIX = '_slsb_stage_';
const RANDOM_BYTES = 8;
/** Of what `newStagingName` puts before a relation's own name. */
export const STAGING_NAME_LENGTH = STAGING_PREFIX.length + 2 * RANDOM_BYTES + 1;
export const LONGEST_NAME = 63;

/** Holds a draft's new relations. It is made and dropped inside the draft's transaction, so nobody else sees it. */
export function newStagingSchema(): string {
  return STAGING_PREFIX + randomBytes(RANDOM_BYTES).toString('hex');
}

/** For a relation that is staged in the schema where it will be published. */
export function newStagingName(name: string): string {
  return cutToBytes(`${newStagingSchema()}_${name}`, LONGEST_NAME);
}

export function cutToBytes(name: string, bytes: number): string {
  const characters = [...name];
  while (Buffer.byteLength(characters.join('')) > bytes) characters.pop();
  return characters.join('');
}

/**
 * For one replaced relation, for as long as a view that has yet to be rebuilt reads it. It names a schema that holds
 * the relation, or else the relation itself.
 */
export function newNameForOldRelation(targetSchema: string): string {
  return oldRelationPrefix(targetSchema) + randomBytes(6).toString('hex');
}

export function oldRelationPrefix(targetSchema: string): string {
  return `_slsb_retired_${digest(targetSchema, 12)}_`;
}

/** As a regular expression of both JavaScript and PostgreSQL. */
export const OWN_SCHEMA = '^_slsb_(stage|retired)_';
const OWN_NAME = new RegExp(OWN_SCHEMA);

export function isOwnSchema(schema: string): boolean {
  return OWN_NAME.test(schema);
}

/** Whether it is a staged relation, or an old one that is kept for a view. */
export function isSetAside({ schema, name }: Relation): boolean {
  return OWN_NAME.test(schema) || OWN_NAME.test(name);
}

export function withoutStagingNames(message: string): string {
  return message.replace(/_slsb_stage_[\da-f]{16}[._]/g, '');
}
