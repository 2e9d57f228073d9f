/**
 * Reads a zone or a bucket by a number that was seen earlier. Undefined if the segment no longer has it: a
 * migration can shrink it at any moment, even between a look at its geometry and this call.
 */
export function ifPresent<Report>(read: () => Report): Report | undefined {
  try {
    return read();
  } catch (error) {
    if (error instanceof RangeError) return undefined;
    throw error;
  }
}
