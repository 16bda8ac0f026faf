// Draws each ratio that has a target as a bar that starts at 1×, on a logarithmic scale.
import type { RaceResult, WorkloadResult } from "../harness/race.js";
import type { Goal } from "../harness/suite.js";
import { formatRatio } from "./quantity.js";
import { goalTitle, namesOf, rivalMedians, standing } from "./standing.js";

const WIDTH = 900;
const MARGIN = 16;
const PLOT_LEFT = 400;
const PLOT_WIDTH = 440;
const TICKS = [0.25, 0.5, 1, 2, 4, 8];
const BAR_HEIGHT = 12;
const COLOURS = ["#0969da", "#bc4c00", "#1a7f37", "#8250df"];
const INK = "#1f2328";

/** The chart as an SVG document. */
export function drawChart(races: readonly RaceResult[]): string {
  const hasBar = (race: RaceResult, name: string) =>
    race.workloads.some((workload) =>
      workload.goals.some((goal) => goal.ratio !== undefined && standing(race, workload, goal, name) !== undefined),
    );
  const series = races.flatMap((race) => namesOf(race, "keelstore").filter((name) => hasBar(race, name)));
  const chart = new Chart([...new Set(series)]);
  for (const race of races) {
    const rows = race.workloads.flatMap((workload) =>
      workload.goals
        .filter((goal) => goal.ratio !== undefined && rivalMedians(race, workload, goal).length > 0)
        .map((goal) => ({ workload, goal })),
    );
    if (rows.length > 0) chart.addHeading(race.title);
    for (const { workload, goal } of rows) chart.addRow(race, workload, goal);
  }
  return chart.toString();
}

class Chart {
  private readonly shapes: string[] = [];
  private y = 56;

  constructor(private readonly series: readonly string[]) {}

  addHeading(title: string): void {
    this.y += 24;
    this.shapes.push(
      rectangle(0, this.y - 14, WIDTH, 20, "#f6f8fa"),
      label(MARGIN, this.y, title, 'font-weight="600"'),
    );
    this.y += 12;
  }

  addRow(race: RaceResult, workload: WorkloadResult, goal: Goal): void {
    const top = this.y;
    for (const [index, name] of this.series.entries()) {
      const ratio = standing(race, workload, goal, name)?.ratio;
      if (ratio === undefined) continue;
      const [left, right] = [position(Math.min(ratio, 1)), position(Math.max(ratio, 1))];
      const clearOfTarget = Math.max(right, position(goal.ratio ?? 1));
      this.shapes.push(
        rectangle(left, this.y, Math.max(right - left, 1), BAR_HEIGHT - 2, colour(index)),
        label(clearOfTarget + 5, this.y + 9, formatRatio(ratio), 'font-size="10"'),
      );
      this.y += BAR_HEIGHT;
    }
    this.shapes.push(
      label(MARGIN, (top + this.y) / 2 + 3, goalTitle(workload, goal)),
      rectangle(position(goal.ratio ?? 1) - 1, top - 2, 2, this.y - top + 2, INK),
    );
    this.y += 8;
  }

  toString(): string {
    const height = this.y + MARGIN;
    const axis = TICKS.flatMap((tick) => [
      rectangle(position(tick), 62, 1, this.y - 62, tick === 1 ? "#6e7781" : "#d8dee4"),
      label(position(tick), 58, `${tick}×`, 'text-anchor="middle"'),
    ]);
    const legend = [...this.series, "target"].flatMap((name, index) => {
      const [x, isTarget] = [MARGIN + index * 90, index === this.series.length];
      return [rectangle(x, 30, isTarget ? 2 : 10, 11, isTarget ? INK : colour(index)), label(x + 14, 40, name)];
    });
    const title = "The rival's median over Keelstore's: right of 1× Keelstore is ahead";
    return [
      `<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 ${WIDTH} ${height}" width="${WIDTH}" role="img" font-family="sans-serif" font-size="12" fill="${INK}">`,
      `<title>${title}</title>`,
      rectangle(0, 0, WIDTH, height, "#ffffff"),
      label(MARGIN, 20, title, 'font-size="15" font-weight="600"'),
      ...axis,
      ...legend,
      ...this.shapes,
      "</svg>\n",
    ].join("\n");
  }
}

function position(ratio: number): number {
  const share = Math.log2(ratio / TICKS[0]) / (TICKS.length - 1);
  return Math.round(PLOT_LEFT + PLOT_WIDTH * Math.min(Math.max(share, 0), 1));
}

function colour(index: number): string {
  return COLOURS[index % COLOURS.length];
}

function rectangle(x: number, y: number, width: number, height: number, fill: string): string {
  return `<rect x="${x}" y="${y}" width="${width}" height="${height}" fill="${fill}"/>`;
}

function label(x: number, y: number, text: string, attributes = ""): string {
  const escaped = text.replaceAll("&", "&amp;").replaceAll("<", "&lt;");
  return `<text ${`x="${x}" y="${y}" ${attributes}`.trim()}>${escaped}</text>`;
}
