// What the decoders must accept, said another way: text is valid if encoding its bytes gives it back.
export function referenceBase64(text, { url = false, padding = !url } = {}) {
  const compact = text.replace(/^\ufeff/, '').replace(/[ \t-\r]/g, '');
  const bytes = Buffer.from(compact, 'base64');
  let canonical = bytes.toString('base64');
  if (url) canonical = canonical.replaceAll('+', '-').replaceAll('/', '_');
  const isValid = compact === canonical || (!padding && compact === canonical.replaceAll('=', ''));
  return isValid ? bytes : undefined;
}

export function referenceHex(text) {
  const compact = text.replace(/^\ufeff/, '').replace(/[ \t-\r]/g, '');
  return /^([0-9a-fA-F]{2})*$/.test(compact) ? Buffer.from(compact, 'hex') : undefined;
}

/** Cuts `bytes` into pieces of the given sizes, and one of what is left. */
export function split(bytes, sizes) {
  let start = 0;
  const pieces = sizes.map((size) => {
    start += size;
    return bytes.subarray(start - size, start);
  });
  return [...pieces, bytes.subarray(start)];
}
