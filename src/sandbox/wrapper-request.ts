import type { FileRules } from './file-rules.ts';
import type { Network } from './network.ts';

export interface WrapperRequest {
  rules: FileRules;
  /** Shown read-only in place of a path. Seatbelt cannot do that, and hides the path. */
  copies: { path: string; copy: string }[];
  /** A private folder that takes the place of one of the user's, where mounts are possible. */
  overlays: { own: string; users: string }[];
  /** Mounted read-only over a path, where mounts are possible, whatever else covers it. */
  covers: { path: string; copy: string }[];
  /** For a worktree that can be written: the git folder that it shares. */
  sharedGit?: string;
  tmp: string;
  allowsUnixSockets: boolean;
  network: Network;
}

/** One of bubblewrap's options that build the file system. */
export interface Mount {
  option: string;
  source?: string;
  target: string;
}
