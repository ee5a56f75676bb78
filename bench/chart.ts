// Draws throughput by message size as SVG: a panel for each algorithm, a line for each way to hash.

export interface Chart {
  caption: string;
  /** Message sizes in bytes, evenly spaced on a logarithmic scale. */
  sizes: number[];
  lines: string[];
  /** `rates[line][size]` is in GB/s. */
  panels: { title: string; rates: number[][] }[];
}

const PANEL = { width: 400, height: 250, left: 44, top: 34, plotWidth: 330, plotHeight: 175 };
const COLUMNS = 2;
const HEADER = 62;
// Told apart by their dashes as well, for readers who cannot by colour.
const STROKES = [
  'stroke="#0072b2"',
  'stroke="#d55e00" stroke-dasharray="7 3"',
  'stroke="#555" stroke-dasharray="2 3"',
];

const round = (value: number): number => Math.round(value * 10) / 10;

function text(x: number, y: number, content: string, attributes = ''): string {
  const escaped = content.replaceAll('&', '&amp;').replaceAll('<', '&lt;');
  return `<text x="${round(x)}" y="${round(y)}" ${attributes}>${escaped}</text>`;
}

function polyline(points: number[][], attributes: string): string {
  return `<polyline points="${points.flat().map(round).join(' ')}" fill="none" ${attributes}/>`;
}

function drawPanel(sizes: number[], { title, rates }: Chart['panels'][number]): string[] {
  const highest = Math.max(...rates.flat());
  const step = [0.1, 0.25, 0.5, 1, 2, 5].find((candidate) => highest <= 5 * candidate) ?? 10;
  const steps = Math.ceil(highest / step);
  const x = (index: number): number => PANEL.left + (PANEL.plotWidth * index) / (sizes.length - 1);
  const y = (rate: number): number => PANEL.top + PANEL.plotHeight * (1 - rate / (steps * step));
  const grid = Array.from({ length: steps + 1 }, (_, i) => i * step).flatMap((rate) => [
    polyline(
      [
        [x(0), y(rate)],
        [x(sizes.length - 1), y(rate)],
      ],
      'stroke="#ddd"',
    ),
    text(x(0) - 8, y(rate) + 4, String(Number(rate.toFixed(2))), 'text-anchor="end"'),
  ]);
  return [
    text(PANEL.left, PANEL.top - 12, title, 'font-size="13" font-weight="bold"'),
    ...grid,
    ...sizes.map((size, i) =>
      text(
        x(i),
        y(0) + 18,
        size < 1024 ? `${size} B` : `${size / 1024} KiB`,
        'text-anchor="middle" font-size="10"',
      ),
    ),
    ...rates.map((line, i) =>
      polyline(
        line.map((rate, at) => [x(at), y(rate)]),
        `stroke-width="2" ${STROKES[i]}`,
      ),
    ),
  ];
}

export function drawChart({ caption, sizes, lines, panels }: Chart): string {
  const width = COLUMNS * PANEL.width;
  const height = HEADER + Math.ceil(panels.length / COLUMNS) * PANEL.height + 16;
  const title = 'Throughput in GB/s by message size, on one thread';
  const legend = lines.flatMap((name, i) => {
    const x = PANEL.left + 150 * i;
    return [
      polyline(
        [
          [x, 48],
          [x + 28, 48],
        ],
        `stroke-width="2" ${STROKES[i]}`,
      ),
      text(x + 34, 52, name),
    ];
  });
  return [
    `<svg xmlns="http://www.w3.org/2000/svg" width="${width}" height="${height}" viewBox="0 0 ${width} ${height}" font-family="sans-serif" font-size="11" fill="#222">`,
    `<title>${title}</title>`,
    '<rect width="100%" height="100%" fill="#fff"/>',
    text(PANEL.left, 28, title, 'font-size="16" font-weight="bold"'),
    ...legend,
    ...panels.flatMap((panel, i) => [
      `<g transform="translate(${(i % COLUMNS) * PANEL.width} ${HEADER + Math.floor(i / COLUMNS) * PANEL.height})">`,
      ...drawPanel(sizes, panel),
      '</g>',
    ]),
    text(PANEL.left, height - 10, caption, 'fill="#666"'),
    '</svg>\n',
  ].join('\n');
}
