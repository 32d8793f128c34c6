import { generateKeyPairSync, sign, X509Certificate } from 'node:crypto';

/** One DER value. */
function der(tag: number, ...parts: Buffer[]): Buffer {
  const body = Buffer.concat(parts);
  const size = body.length;
  const length = size < 128 ? [size] : size < 256 ? [0x81, size] : [0x82, size >> 8, size & 0xff];
  return Buffer.concat([Buffer.from([tag, ...length]), body]);
}

const sequence = (...parts: Buffer[]) => der(0x30, ...parts);
const oid = (hex: string) => der(0x06, Buffer.from(hex, 'hex'));
const ECDSA_WITH_SHA256 = sequence(oid('2a8648ce3d040302'));
const COMMON_NAME = oid('550403');

/** A fresh certificate, its key and two revocation lists, as PEM, so that the tests need neither openssl nor a key in the repository. */
export function selfSignedCertificate(host: string) {
  const { publicKey, privateKey } = generateKeyPairSync('ec', { namedCurve: 'prime256v1' });
  const name = sequence(der(0x31, sequence(COMMON_NAME, der(0x0c, Buffer.from(host)))));
  const [from, until] = [der(0x17, Buffer.from('200101000000Z')), der(0x18, Buffer.from('21200101000000Z'))];
  const validity = sequence(from, until);
  const subjectKey = publicKey.export({ type: 'spki', format: 'der' });
  const body = sequence(der(0x02, Buffer.from([1])), ECDSA_WITH_SHA256, name, validity, name, subjectKey);
  const signed = (part: Buffer) =>
    sequence(part, ECDSA_WITH_SHA256, der(0x03, Buffer.from([0]), sign('sha256', part, privateKey)));
  const listOf = (serial: number) => {
    const revoked = sequence(sequence(der(0x02, Buffer.from([serial])), from));
    const lines = signed(sequence(ECDSA_WITH_SHA256, name, from, until, revoked))
      .toString('base64')
      .match(/.{1,64}/g);
    return `-----BEGIN X509 CRL-----\n${lines?.join('\n')}\n-----END X509 CRL-----\n`;
  };
  return {
    certificate: new X509Certificate(signed(body)).toString(),
    revokesIt: listOf(1),
    revokesAnother: listOf(2),
    key: privateKey.export({ type: 'pkcs8', format: 'pem' }).toString(),
  };
}
