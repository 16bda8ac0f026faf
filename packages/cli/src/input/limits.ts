/** The most characters in one cell. */
export const MAX_CELL_LENGTH = 16 * 2 ** 20;

/** The most characters in one row, which bounds the memory that reading takes. */
export const MAX_ROW_LENGTH = 64 * 2 ** 20;

/** The most columns in one file. */
export const MAX_COLUMNS = 2000;

/** The most levels of arrays and objects inside one JSON cell. */
export const MAX_NESTING = 64;
