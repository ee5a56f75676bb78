/** One line of results. */
export interface Row {
  work: string;
  /** The peer, or the quantity measured. */
  against: string;
  /** Our figure, and the peer's, with their units. */
  ours: string;
  theirs?: string;
  /** How many times as fast as the peer we are. */
  ratio?: number;
  target?: string | undefined;
  met?: boolean | undefined;
}

/** Does its own set-up when run, so that a filtered run is quick. */
export interface Case {
  work: string;
  run(): Promise<Row[]>;
}

/** What each module in suites/ exports as `suite`. */
export interface Suite {
  title: string;
  /** Other runtimes that the figures depend on, such as `Bun 1.3.0`. */
  versions?: string[];
  cases: Case[];
}

/** A quantity that must stay under a ceiling, such as added memory. */
export function ceiling(
  work: string,
  limit: { of: string; atMost?: number; unit: string },
  measure: () => Promise<number>,
): Case {
  return {
    work,
    async run() {
      const value = await measure();
      const { of, atMost, unit } = limit;
      const ours = `${Number(value.toPrecision(3))} ${unit}`;
      if (atMost === undefined) return [{ work, against: of, ours }];
      return [{ work, against: of, ours, target: `≤ ${atMost} ${unit}`, met: value <= atMost }];
    },
  };
}
