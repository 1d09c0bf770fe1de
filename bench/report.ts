// Gathers samples, and prints them with their ratios.

export interface Figure {
  unit: string;
  /** The row that ratios are taken against. Default: the first. */
  baseline?: string;
  target?: string;
}

export class Report<Title extends string> {
  readonly #figures: Record<Title, Figure>;
  readonly #samples = new Map<Title, Map<string, number[]>>();

  constructor(figures: Record<Title, Figure>) {
    this.#figures = figures;
  }

  add(title: Title, row: string, value: number): void {
    const rows = this.#samples.get(title) ?? new Map<string, number[]>();
    this.#samples.set(title, rows.set(row, [...(rows.get(row) ?? []), value]));
  }

  print(): void {
    for (const [title, rows] of this.#samples) {
      const { unit, baseline = [...rows.keys()][0], target } = this.#figures[title];
      const base = quantile(rows.get(`${baseline}`) ?? [], 0.5);
      console.log(`\n${title} (${unit})${target ? `. Target: ${target}` : ''}`);
      printRow('', ['median', 'p25', 'p75', 'p95', 'runs', 'ratio']);
      for (const [row, values] of rows) {
        const spread = [0.5, 0.25, 0.75, 0.95].map((share) => quantile(values, share).toFixed(1));
        printRow(row, [...spread, `${values.length}`, `${(quantile(values, 0.5) / base).toFixed(2)}×`]);
      }
    }
  }
}

/** Each round takes every subject in turn and starts one further on, so that drift favours none. */
export function interleave<Subject>(rounds: number, subjects: Subject[]): Subject[] {
  return Array.from({ length: rounds }, (_, round) =>
    subjects.map((_subject, index) => subjects[(index + round) % subjects.length] as Subject),
  ).flat();
}

function quantile(values: number[], share: number): number {
  return values.toSorted((a, b) => a - b)[Math.ceil(share * values.length) - 1] ?? Number.NaN;
}

function printRow(name: string, cells: string[]): void {
  console.log(`  ${name.padEnd(24)}${cells.map((cell) => cell.padStart(9)).join('')}`);
}
