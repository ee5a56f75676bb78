// Required and optional members, enums, inheritance, and the three modes.
import { decode, type Mode, SerialError } from 'hashwright/serial';
import { json } from 'hashwright/serial/json';
import { z } from 'zod';

const Artifact = z.object({
  name: z.string(),
  channel: z.enum(['stable', 'beta']),
  notes: z.string().optional(),
  retries: z.number().default(3),
});

// An installer is an artifact, and more.
const Installer = Artifact.extend({ os: z.enum(['linux', 'macos', 'windows']) });

const installer = decode(json, '{"name":"app","channel":"beta","os":"linux"}', {
  schema: Installer,
});
const os: 'linux' | 'macos' | 'windows' = installer.os;
console.log(os, installer.notes, installer.retries);

function attempt(text: string, mode: Mode): string {
  try {
    return Object.keys(decode(json, text, { schema: Artifact, mode })).join();
  } catch (error) {
    if (!(error instanceof SerialError)) throw error;
    return `refused at ${error.path?.join('.')}`;
  }
}

for (const mode of ['weak', 'strict', 'exact'] as const) {
  console.log(
    mode,
    'unknown:',
    attempt('{"name":"a","channel":"beta","notes":"","retries":1,"x":1}', mode),
  );
  console.log(mode, 'missing:', attempt('{"name":"a","channel":"beta","retries":1}', mode));
}
console.log('required:', attempt('{"channel":"beta"}', 'weak'));
console.log('enum:', attempt('{"name":"a","channel":"nightly"}', 'weak'));
