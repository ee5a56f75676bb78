// Classes with private fields, and a subclass, through two-way codecs.
import { decode, encode } from 'hashwright/serial';
import { yaml } from 'hashwright/serial/yaml';
import { z } from 'zod';

class Account {
  static readonly members = z.object({ owner: z.string() });

  // Inside the class, a codec may read the private fields.
  static readonly codec = z.codec(Account.members, z.instanceof(Account), {
    decode: ({ owner }) => new Account(owner),
    encode: (account) => ({ owner: account.#owner }),
  });

  readonly #owner: string;

  constructor(owner: string) {
    this.#owner = owner;
  }

  describe(): string {
    return `${this.#owner}'s account`;
  }
}

class Savings extends Account {
  static readonly savingsCodec = z.codec(
    Account.members.extend({ rate: z.number() }),
    z.instanceof(Savings),
    {
      decode: ({ owner, rate }) => new Savings(owner, rate),
      encode: (savings) => ({ ...Account.codec.encode(savings), rate: savings.#rate }),
    },
  );

  readonly #rate: number;

  constructor(owner: string, rate: number) {
    super(owner);
    this.#rate = rate;
  }

  override describe(): string {
    return `${super.describe()} at ${this.#rate}%`;
  }
}

// The subclass comes first, since it is an instance of both.
const schema = z.array(z.union([Savings.savingsCodec, Account.codec]));

const bytes = encode(yaml, [new Account('Ada'), new Savings('Grace', 1.5)], {
  schema,
  pretty: false,
});
console.log(bytes.toString().trim());
for (const account of decode(yaml, bytes, { schema, mode: 'strict' }))
  console.log(account.describe());
