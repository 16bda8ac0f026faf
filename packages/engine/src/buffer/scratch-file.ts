/** Temporary bytes, appended and then read at will. */
export interface ScratchFile {
  readonly size: number;
  append(bytes: Uint8Array): void;
  /** Fills all of `into` from a range inside `size`. */
  read(position: number, into: Uint8Array): void;
  /** Frees the space. May be repeated. */
  close(): void;
}
