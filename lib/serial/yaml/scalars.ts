// YAML 1.2's core schema. The library's own would round numbers and pass over unknown tags.
import { quote } from '../../core/escape.js';
import { Decimal } from '../decimal.js';
import { type Fault, malformed, unrepresentable } from '../errors.js';
import { DECIMAL_LITERAL, type DecimalMode, decimalFault, readInteger } from '../numbers.js';

export const TAG_PREFIX = 'tag:yaml.org,2002:';

/** Returns undefined if the text is not of its type. */
type Resolver = (text: string, decimals: DecimalMode) => unknown;

const resolveNull: Resolver = (text) => (/^(?:~|null|Null|NULL|)$/.test(text) ? null : undefined);

const resolveBoolean: Resolver = (text) =>
  /^(?:true|True|TRUE|false|False|FALSE)$/.test(text) ? text.length === 4 : undefined;

const resolveInteger: Resolver = (text) =>
  /^(?:[+-]?\d+|0o[0-7]+|0x[\da-fA-F]+)$/.test(text) ? readInteger(text) : undefined;

/** The same digits, as JSON would have them: `+.5` is `0.5`. */
function toDecimal(text: string): Decimal {
  const withDigits = text
    .replace(/^\+/, '')
    .replace(/^(-?)0*(?=\d)/, '$1')
    .replace(/^(-?)\./, '$10.');
  return new Decimal(withDigits.replace(/\.(?!\d)/, '.0'));
}

const resolveFloat: Resolver = (text, decimals) => {
  if (/^\.(?:nan|NaN|NAN)$/.test(text)) return Number.NaN;
  if (/^[+-]?\.(?:inf|Inf|INF)$/.test(text)) return text[0] === '-' ? -Infinity : Infinity;
  if (!DECIMAL_LITERAL.test(text)) return undefined;
  if (decimals !== 'number') return decimals === 'text' ? text : toDecimal(text);
  const fault = decimalFault(text);
  if (fault !== undefined) throw fault;
  return Number(text);
};

const resolveBinary: Resolver = (text) => {
  const digits = text.replace(/[ \t\n]/g, '');
  const bytes = Buffer.from(digits, 'base64');
  return bytes.toString('base64') === digits ? bytes : undefined;
};

const timestamp =
  /^(\d{4})-(\d\d?)-(\d\d?)(?:(?:[Tt]|[ \t]+)(\d\d?):(\d\d):(\d\d)(?:\.(\d*))?(?:[ \t]*(?:Z|([+-])(\d\d?)(?::(\d\d))?))?)?$/;

const resolveTimestamp: Resolver = (text) => {
  const match = timestamp.exec(text);
  if (match === null) return undefined;
  const [month, day, hour, minute, second] = match
    .slice(2, 7)
    .map((part = '') => part.padStart(2, '0'));
  const [fraction = '', sign = '+', zoneHours = 0, zoneMinutes = 0] = match.slice(7);
  if (/[1-9]/.test(fraction.slice(3))) {
    throw unrepresentable('a Date cannot hold a time finer than a millisecond');
  }
  const local = `${match[1]}-${month}-${day}T${hour}:${minute}:${second}.${fraction.padEnd(3, '0').slice(0, 3)}Z`;
  // Date would move 30 February to March.
  if (new Date(local).toJSON() !== local) return undefined;
  const zone = (Number(zoneHours) * 60 + Number(zoneMinutes)) * 60_000;
  return new Date(Date.parse(local) - (sign === '-' ? -zone : zone));
};

const resolvers = new Map<string, Resolver>([
  ['!', (text) => text],
  [`${TAG_PREFIX}str`, (text) => text],
  [`${TAG_PREFIX}null`, resolveNull],
  [`${TAG_PREFIX}bool`, resolveBoolean],
  [`${TAG_PREFIX}int`, resolveInteger],
  [`${TAG_PREFIX}float`, resolveFloat],
  [`${TAG_PREFIX}binary`, resolveBinary],
  [`${TAG_PREFIX}timestamp`, resolveTimestamp],
]);

export function unknownTag(tag: string): Fault {
  return unrepresentable(`the tag ${quote(tag.replace(TAG_PREFIX, '!!'))} is not known here`);
}

export function resolveTagged(text: string, tag: string, decimals: DecimalMode): unknown {
  const resolve = resolvers.get(tag);
  if (resolve === undefined) throw unknownTag(tag);
  const value = resolve(text, decimals);
  if (value !== undefined) return value;
  throw malformed(`${quote(text, 40)} is not a valid ${tag.replace(TAG_PREFIX, '!!')}`);
}

export function resolvePlain(text: string, decimals: DecimalMode): unknown {
  if (/^[\d+.-]/.test(text))
    return resolveInteger(text, decimals) ?? resolveFloat(text, decimals) ?? text;
  return resolveNull(text, decimals) === null ? null : (resolveBoolean(text, decimals) ?? text);
}

const otherInVersion11 =
  /^(?:[yn]|yes|no|on|off|<<|[+-]?0(?:\d+|[bo][\d_]+)|[+-]?\d[\d.]*[_:][\d_:.]*|\d{4}-\d\d?-\d\d?(?:[t \t].*)?)$/i;

/** A document that declares `%YAML 1.1` is read only as far as both versions agree. */
export function checkSameInVersion11(text: string): void {
  if (!otherInVersion11.test(text)) return;
  throw unrepresentable(
    `${quote(text, 40)} means one thing in YAML 1.1, which the document declares, and another in ` +
      '1.2; quote it, or remove the %YAML line',
  );
}
