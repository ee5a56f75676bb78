// JSON that holds its own signatures: TUF's metadata, and the envelopes of in-toto.
import { type Foreign, hasMembers, type Sample } from './sample.js';

const TUF_ROLE = /"_type"\s*:\s*"(root|targets|snapshot|timestamp)"/i;

export function recognizeTuf(sample: Sample): Foreign | undefined {
  const role = hasMembers(sample, 'signed') ? TUF_ROLE.exec(sample.text)?.[1] : undefined;
  if (role === undefined) return undefined;
  return {
    name: `the ${role.toLowerCase()} metadata of a TUF repository`,
    advice: 'use a TUF client, such as the package tuf-js',
  };
}

export function recognizeDsse(sample: Sample): Foreign | undefined {
  const isBare = hasMembers(sample, 'payloadType') && !hasMembers(sample, 'dsseEnvelope');
  if (!isBare) return undefined;
  return {
    name: 'a DSSE envelope outside a Sigstore bundle',
    advice: 'verify it with slsa-verifier or cosign verify-blob-attestation',
  };
}
