import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { vi } from 'vitest';
import { root } from './needs.js';

/** The one function that a section's example exports. docs.test.ts checks what it prints. */
export async function recipe(page, title) {
  const text = readFileSync(join(root, 'docs', page), 'utf8');
  const [, source] = new RegExp(`^#+ ${title}\n[^]*?^\`\`\`ts\n([^]*?)^\`\`\``, 'm').exec(text);
  // Inside the package, so that 'hashwright' resolves to it.
  const folder = join(root, 'build/recipes');
  const path = join(folder, `${title.replace(' ', '-')}.ts`);
  mkdirSync(folder, { recursive: true });
  writeFileSync(path, source);
  const log = vi.spyOn(console, 'log').mockReturnValue();
  return Object.values(await import(path).finally(() => log.mockRestore()))[0];
}
