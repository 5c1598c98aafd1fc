/** Ids are reused, so a process is known by its id together with its start time. */
export interface ProcessIdentity {
  pid: number;
  started: string;
}

export interface ProcessEntry extends ProcessIdentity {
  parent: number;
  group: number;
}

/** The live processes. One that only waits to be reaped is not among them. */
export interface ProcessTable {
  find(pid: number): ProcessEntry | undefined;
  all(): ProcessEntry[];
  /** Text that holds the variables that a process was started with, where the system shows them. */
  environmentOf(pid: number): string;
}
