// Node shows neither OpenSSL's depth limit nor the chain that it verified. The chain that it does
// show is linked by names alone, from whatever the peer sent, so a decoy could make it look short.
// We therefore prove each link, up to a root that we trust.
import { X509Certificate } from 'node:crypto';
import { readFileSync } from 'node:fs';
import tls, { type DetailedPeerCertificate } from 'node:tls';
import { parseCertificates } from './pem.js';

let nodeRoots: X509Certificate[] | undefined;

function extraRoots(): X509Certificate[] {
  const path = process.env.NODE_EXTRA_CA_CERTS;
  if (!path) return [];
  try {
    return parseCertificates({ bytes: readFileSync(path), origin: path }).map((c) => c.parsed);
  } catch {
    // Node has warned of this file at start-up, and goes on without it too.
    return [];
  }
}

function defaultRoots(): X509Certificate[] {
  const listed = (tls as { getCACertificates?: () => string[] }).getCACertificates?.();
  nodeRoots ??= [
    ...(listed ?? tls.rootCertificates).map((pem) => new X509Certificate(pem)),
    ...(listed === undefined ? extraRoots() : []),
  ];
  return nodeRoots;
}

function hasIssued(issuer: X509Certificate, subject: X509Certificate): boolean {
  const now = Date.now();
  return (
    subject.checkIssued(issuer) &&
    Date.parse(issuer.validFrom) <= now &&
    now <= Date.parse(issuer.validTo) &&
    subject.verify(issuer.publicKey)
  );
}

/** Whether at most `maxDepth` intermediates lead from a verified peer's certificate to a root. */
export function isWithinDepth(
  peer: DetailedPeerCertificate,
  authorities: X509Certificate[] | undefined,
  maxDepth: number,
): boolean {
  const roots = (authorities ?? defaultRoots()).filter((ca) => ca.subject === ca.issuer);
  let link = peer;
  let current = new X509Certificate(link.raw);
  if (roots.some((root) => root.raw.equals(current.raw))) return true;
  for (let depth = 0; depth <= maxDepth; depth++) {
    if (roots.some((root) => hasIssued(root, current))) return true;
    const next: DetailedPeerCertificate | undefined = link.issuerCertificate;
    if (next === undefined || next === link) return false;
    const issuer = new X509Certificate(next.raw);
    if (!issuer.ca || !hasIssued(issuer, current)) return false;
    [link, current] = [next, issuer];
  }
  return false;
}
