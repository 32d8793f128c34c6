import type { Duplex } from 'node:stream';
import type pg from 'pg';
import { error, messageOf } from '../../../diagnostics/index.js';
import { DatabaseError } from '../../database-error.js';
import type { LoginMethod } from '../login-methods.js';
import type { PostgresSettings } from '../settings.js';

/**
 * Holds a login to `require_auth` and `channel_binding`. A request that they forbid ends the connection before pg
 * can answer it with the password. Call this before connecting, and what it gives afterwards.
 */
export function watchLogin(connection: pg.Connection, settings: PostgresSettings, isEncrypted: boolean): () => void {
  const { loginMethods, parameters } = settings;
  let refusal: DatabaseError | undefined;
  let login: 'none' | 'unproven' | 'done' = 'none';

  const refuse = (message: string, hint: string) => {
    refusal ??= new DatabaseError(error(message, { hint }));
    connection.stream.destroy(refusal);
  };
  const check = (method: LoginMethod, canBind = false) => {
    const asked = method === 'none' ? 'asked for no password' : `asked for ${method} authentication`;
    const hint = "check the host, and the server's pg_hba.conf";
    if (!loginMethods.has(method)) refuse(`require_auth=${parameters.require_auth}, but the server ${asked}`, hint);
    else if (parameters.channel_binding === 'require' && !canBind) {
      refuse(`channel_binding=require, but the server ${asked} without channel binding`, `${hint}; it needs SSL`);
    }
    login = method === 'scram-sha-256' ? 'unproven' : 'done';
  };
  connection.on('authenticationCleartextPassword', () => check('password'));
  connection.on('authenticationMD5Password', () => check('md5'));
  connection.on('authenticationSASL', ({ mechanisms }: { mechanisms: string[] }) => {
    if (!mechanisms.some((name) => name.startsWith('SCRAM-SHA-256'))) refuseMethod(mechanisms.join(' or '));
    else check('scram-sha-256', isEncrypted && mechanisms.includes('SCRAM-SHA-256-PLUS'));
  });
  // pg checks the server's proof in this message, but does not miss the message.
  connection.on('authenticationSASLFinal', () => {
    login = 'done';
  });

  function refuseMethod(name: string) {
    const hint = "let this user in with a password or a certificate, in the server's pg_hba.conf";
    refuse(`the server asked for ${name} authentication, which slsb does not support`, hint);
  }
  connection.once(isEncrypted ? 'sslconnect' : 'connect', () =>
    catchParserErrors(connection.stream, (thrown) => {
      if (messageOf(thrown).startsWith('Unknown authentication')) refuseMethod('GSSAPI or SSPI');
      else connection.stream.destroy(new Error(messageOf(thrown)));
    }),
  );

  return () => {
    if (login === 'none') check('none');
    else if (login === 'unproven') refuse('the server did not prove that it knows the password', 'check the host');
    if (refusal) throw refusal;
  };
}

/** pg throws from its listener at a message that it does not know, which would end the process. */
function catchParserErrors(stream: Duplex, onError: (thrown: unknown) => void): void {
  const listeners = stream.listeners('data');
  stream.on('data', (chunk: Buffer) => {
    try {
      for (const listener of listeners) listener(chunk);
    } catch (thrown) {
      onError(thrown);
    }
  });
  for (const listener of listeners) stream.off('data', listener as (chunk: Buffer) => void);
}
