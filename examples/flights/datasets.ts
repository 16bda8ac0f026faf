import { readFileSync } from "node:fs";
import { parse } from "csv-parse/sync";

/** Who collected the data. */
export const SOURCES =
  "Data from vega-datasets: airports by the Federal Aviation Administration,\n" +
  "flights by the U.S. Bureau of Transportation Statistics.";

/** A row of `airports.csv`. */
export interface Airport {
  iata: string;
  name: string;
  city: string;
  state: string;
  country: string;
  latitude: number;
  longitude: number;
}

/** A row of `flights-200k.json`: minutes late, miles flown, and the hour of the day. */
export interface Flight {
  delay: number;
  distance: number;
  time: number;
}

/** The text of one of the files in the installed `vega-datasets` package. */
export function readDataset(file: string): string {
  return readFileSync(new URL(`../data/${file}`, import.meta.resolve("vega-datasets")), "utf8");
}

/** The airports of the United States and its territories. */
export function readAirports(): Airport[] {
  const rows = parse<Record<keyof Airport, string>>(readDataset("airports.csv"), { columns: true });
  return rows.map((row) => ({ ...row, latitude: Number(row.latitude), longitude: Number(row.longitude) }));
}

/** 200,000 domestic flights. */
export function readFlights(): Flight[] {
  return JSON.parse(readDataset("flights-200k.json"));
}
