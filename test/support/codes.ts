/** The `code` of what `action` throws. */
export function codeOf(action: () => unknown) {
  try {
    action();
  } catch (error) {
    return error.code;
  }
  return 'nothing was thrown';
}
