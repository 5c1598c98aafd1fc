/** How busy the machine was at one moment. */
export interface MachineLoad {
  /** Over 1, 5 and 15 minutes. Windows has none. */
  loadAverages?: number[];
  cores: number;
  memory: Capacity;
  /** Of the volume that holds the task's folder. */
  disk?: Capacity;
}

export interface Capacity {
  usedBytes: number;
  totalBytes: number;
}
