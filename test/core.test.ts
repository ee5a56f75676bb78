import { HashwrightError } from 'hashwright';
import { expect, it } from 'vitest';
import { resolveAlgorithm } from '../dist/core/algorithms.js';
import { escapeText } from '../dist/core/escape.js';
import { coded } from './support/data.js';

it.each([
  ['SHA-256', 'sha256'],
  ['sha2-256', 'sha256'],
  ['SHA2-512/256', 'sha512-256'],
  ['sha512_224', 'sha512-224'],
  ['SHA3_256', 'sha3-256'],
  ['BLAKE2b-512', 'blake2b512'],
  ['rmd160', 'ripemd160'],
  ['CRC-64/NVME', 'crc64nvme'],
])('reads %s as %s', (spelling, name) => {
  expect(resolveAlgorithm(spelling).name).toBe(name);
});

it('names the nearest algorithm to an unknown one', () => {
  expect(() => resolveAlgorithm('sha265')).toThrow(coded('UNKNOWN_ALGORITHM', /'sha256'/));
  expect(() => resolveAlgorithm('__proto__')).toThrow(HashwrightError);
});

it('escapes what a terminal would act on', () => {
  expect(escapeText('é\x1b[2J\n\x9b\u202e')).toBe('é\\x1b[2J\\n\\x9b\\u{202e}');
});
