import { messageOf } from '../../core/errors.ts';

/** A `note` is worth knowing and stops nothing. For it and for `fail`, the text gives the fix. */
export interface Finding {
  name: string;
  status: 'ok' | 'note' | 'fail';
  text: string;
}

export async function examine(
  name: string,
  look: () => string | Promise<string>,
  ifThrown: Finding['status'] = 'fail',
): Promise<Finding> {
  try {
    return { name, status: 'ok', text: await look() };
  } catch (error) {
    return { name, status: ifThrown, text: messageOf(error) };
  }
}
