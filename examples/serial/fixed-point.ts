// An amount with eight decimal places: a JSON number in the document, a bigint in the program.
import { Decimal, decode, encode } from 'hashwright/serial';
import { json } from 'hashwright/serial/json';
import { z } from 'zod';

const EightPlaces = z
  .instanceof(Decimal)
  .refine(({ text }) => /^\d+\.\d{8}$/.test(text), 'expected eight decimal places');

const Amount = z.codec(EightPlaces, z.bigint().nonnegative(), {
  decode: ({ text }) => BigInt(text.replace('.', '')),
  encode(units) {
    const digits = String(units).padStart(9, '0');
    return new Decimal(`${digits.slice(0, -8)}.${digits.slice(-8)}`);
  },
});

const schema = z.object({ to: z.string(), amount: Amount });

const payment = decode(json, '{"to":"ada","amount":1.34000000}', { schema, decimals: 'exact' });
console.log(payment.amount);
console.log(
  encode(json, { ...payment, amount: payment.amount * 10n ** 10n + 1n }, { schema }).toString(),
);
