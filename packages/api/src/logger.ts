/** Receives what a store has to say beside its results, such as what a recovery dropped. `console` is one. */
export interface Logger {
  info(message: string): void;
  warn(message: string): void;
  error(message: string): void;
}
