import type { Inquiry } from '../inquiry.ts';

export interface Traits {
  reads?: true;
  changes?: true;
  /** Reaches all that a folder holds. */
  recurses?: true;
  removes?: true;
  /** A project tool gets the path, and may read or write it. */
  isHandedOver?: true;
}

export const ACCESSES = {
  list: {},
  /** Makes it the folder that programs work in. */
  enter: {},
  read: { reads: true },
  /** Reads, but shows only counts or matching lines. */
  search: { reads: true, recurses: true },
  copy: { reads: true, recurses: true },
  use: { reads: true, isHandedOver: true },
  write: { changes: true },
  /** Changes a file's permissions, not what it holds. */
  mode: { changes: true },
  move: { changes: true, recurses: true },
  remove: { changes: true, removes: true },
  removeTree: { changes: true, removes: true, recurses: true },
} satisfies Record<string, Traits>;

export type Access = keyof typeof ACCESSES;

/** One access to the path that a word names. */
export interface Target {
  inquiry: Inquiry;
  cwd: string;
  word: string;
  access: Access;
  traits: Traits;
}
