/** A constant, because the client reads no file when it loads. A test keeps it true. */
export const VERSION = '0.1.0';
