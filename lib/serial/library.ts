import { missingDependency } from '../core/errors.js';

/** Loads an optional peer dependency when it is first needed. */
export function lazyLibrary<Library>(
  name: string,
  feature: string,
  load: () => { library: unknown } | { error: unknown },
): () => Library {
  let library: Library | undefined;
  return () => {
    if (library === undefined) {
      const loaded = load();
      if ('error' in loaded) throw missingDependency(name, feature, loaded.error);
      library = loaded.library as Library;
    }
    return library;
  };
}
