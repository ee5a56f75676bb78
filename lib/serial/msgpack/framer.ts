import type { Framer, Limits } from '../format.js';
import { tooLarge } from '../limits.js';
import { countInside, readHeader } from './header.js';

/** Finds where a value ends by counting the values that its headers promise. */
export function valueFramer(limits: Limits): Framer {
  let end = 0;
  let valuesLeft = 1;
  return (pending) => {
    while (valuesLeft > 0) {
      const header = readHeader(pending, end);
      if (header === undefined) return undefined;
      const inside = countInside(header);
      valuesLeft += (inside ?? 0) - 1;
      end += header.size + (inside === undefined ? header.length : 0);
      if (end + valuesLeft > limits.maxSize) throw tooLarge(limits);
    }
    if (end > pending.length) return undefined;
    const frame = { length: end };
    end = 0;
    valuesLeft = 1;
    return frame;
  };
}
