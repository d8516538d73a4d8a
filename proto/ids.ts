export const ZERO_SPAN_ID = '0000000000000000';
export const ZERO_TRACE_ID = ZERO_SPAN_ID + ZERO_SPAN_ID;

const DIGITS = Uint8Array.from('0123456789abcdef', (digit) => digit.charCodeAt(0));

/** 16 hex digits from two 32-bit halves, several times faster than `toString(16)` and padding. */
export function hex64(high: number, low: number): string {
  return String.fromCharCode(
    DIGITS[high >>> 28],
    DIGITS[(high >>> 24) & 15],
    DIGITS[(high >>> 20) & 15],
    DIGITS[(high >>> 16) & 15],
    DIGITS[(high >>> 12) & 15],
    DIGITS[(high >>> 8) & 15],
    DIGITS[(high >>> 4) & 15],
    DIGITS[high & 15],
    DIGITS[low >>> 28],
    DIGITS[(low >>> 24) & 15],
    DIGITS[(low >>> 20) & 15],
    DIGITS[(low >>> 16) & 15],
    DIGITS[(low >>> 12) & 15],
    DIGITS[(low >>> 8) & 15],
    DIGITS[(low >>> 4) & 15],
    DIGITS[low & 15],
  );
}

/** The eight hex digits at `offset` as a signed 32-bit integer. The digits must be valid. */
export function hexToInt32(hex: string, offset: number): number {
  let value = 0;
  for (let index = offset; index < offset + 8; index++) {
    const code = hex.charCodeAt(index);
    // Letters of either case have bit 6 set, and their low four bits are 9 short of their value.
    value = (value << 4) | ((code & 15) + (code >> 6) * 9);
  }
  return value;
}

const DIGIT_VALUES = Int8Array.from({ length: 128 }, (_, code) => DIGITS.indexOf(code));

/** The value of a lower-case hex digit, from its character code; -1 for any other. */
export function hexDigitValue(code: number): number {
  return code < 128 ? DIGIT_VALUES[code] : -1;
}

/** Reads 1 to 32 hex digits of either case. Returns 32 lower-case digits, or undefined. */
export function parseTraceId(text: string): string | undefined {
  return /^[0-9a-f]{1,32}$/i.test(text) ? text.toLowerCase().padStart(32, '0') : undefined;
}

/** Jaeger's format: 16 digits when the high half is zero, otherwise 32. */
export function shortTraceId(traceId: string): string {
  return traceId.startsWith(ZERO_SPAN_ID) ? traceId.slice(16) : traceId;
}
