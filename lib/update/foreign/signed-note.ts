// Go's signed notes, which its checksum database and other transparency logs publish.
import type { Foreign, Sample } from './sample.js';

/** A blank line, then an em dash in UTF-8, the signer's name, and its key's ID with the signature. */
const SIGNATURE_LINE = /\n\r?\n\xe2\x80\x94 [^ \r\n+]+ [A-Za-z\d+/]{80,}={0,2}\r?$/m;
const VERIFIER_KEY = /^[^\s+]+\+[\da-f]{8}\+A[A-Za-z\d+/]{43}$/;
const advice = "Go's package golang.org/x/mod/sumdb/note reads it";

export function recognizeSignedNote({ text }: Sample): Foreign | undefined {
  if (VERIFIER_KEY.test(text)) return { name: "a key for Go's signed notes", advice };
  return SIGNATURE_LINE.test(text) ? { name: "one of Go's signed notes", advice } : undefined;
}
