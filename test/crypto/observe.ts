/** All that a program can see of a value. */
function describeValue(value) {
  if (!Buffer.isBuffer(value)) return value;
  const { byteOffset, buffer } = value;
  // An empty Buffer may be a view of anything.
  return {
    hex: value.toString('hex'),
    isWhole: !value.length || (byteOffset === 0 && buffer.byteLength === value.length),
  };
}

export function observe(work) {
  try {
    return { value: describeValue(work()) };
  } catch (error) {
    const { name, code, message } = error;
    return { error: { type: error.constructor.name, name, code, message } };
  }
}

export function detached() {
  const bytes = new Uint8Array(8);
  structuredClone(bytes.buffer, { transfer: [bytes.buffer] });
  return bytes;
}
