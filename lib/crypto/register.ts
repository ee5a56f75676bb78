// Puts our functions into node:crypto itself: node --import hashwright/register app.js
import { isReplacement, nodeCrypto, replacedNames } from './originals.js';
import { replacements } from './replacements.js';

if (replacements !== undefined) {
  for (const name of replacedNames) {
    // `Reflect.set` leaves a frozen module as it is.
    if (!isReplacement(nodeCrypto[name])) Reflect.set(nodeCrypto, name, replacements[name]);
  }
  process.getBuiltinModule('node:module').syncBuiltinESMExports();
}
