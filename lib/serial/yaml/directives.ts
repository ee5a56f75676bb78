// The rules of sections 6.8.1 and 6.8.2 of the specification, which the library leaves out.
import { warn } from '#platform';
import { quote } from '../../core/escape.js';

let hasWarned = false;

/** `seen` holds the document's directives so far. Returns what is wrong with this one, if anything. */
export function directiveProblem(source: string, seen: Set<string>): string | undefined {
  const [name = '', parameter = ''] = source.trim().split(/[ \t]+/);
  // It would pass for an unknown directive, which is ignored.
  if (/^%(?:YAML|TAG)\s/.test(name)) return 'a plain space must follow the name of a directive';
  if (name !== '%YAML' && name !== '%TAG') return undefined;
  const subject = name === '%YAML' ? name : `${name} ${parameter}`;
  if (seen.size === seen.add(subject).size) {
    return `the directive ${quote(subject, 40)} is repeated; a document may have it only once`;
  }
  // The library refuses a version that is not two numbers.
  if (name === '%TAG' || !/^\d+\.\d+$/.test(parameter) || /^1\.[12]$/.test(parameter)) {
    return undefined;
  }
  if (!/^1\.[1-9]/.test(parameter)) {
    return `YAML version ${quote(parameter, 20)} is not supported; this reads version 1.2`;
  }
  if (!hasWarned) warn(`reading a document of YAML version ${quote(parameter, 20)} as version 1.2`);
  hasWarned = true;
  return undefined;
}
