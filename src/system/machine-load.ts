import { statfsSync } from 'node:fs';
import { availableParallelism, freemem, loadavg, totalmem } from 'node:os';
import { LIMITS } from '../core/limits.ts';
import type { Capacity, MachineLoad } from '../core/machine.ts';

const readings = new Map<string, MachineLoad>();
let staleAt = 0;

/** A reading is reused for a moment, so that a burst of tasks costs one set of system calls. */
export function machineLoad(folder: string): MachineLoad {
  if (performance.now() > staleAt) {
    readings.clear();
    staleAt = performance.now() + LIMITS.loadReadingSeconds * 1000;
  }
  const reading = readings.get(folder) ?? read(folder);
  readings.set(folder, reading);
  return reading;
}

function read(folder: string): MachineLoad {
  const totalBytes = totalmem();
  return {
    loadAverages: process.platform === 'win32' ? undefined : loadavg().map((load) => Number(load.toFixed(2))),
    cores: availableParallelism(),
    memory: { usedBytes: totalBytes - freemem(), totalBytes },
    disk: diskOf(folder),
  };
}

/** As `df` counts: blocks reserved for root are neither used nor there to use. */
function diskOf(folder: string): Capacity | undefined {
  try {
    const { bsize, blocks, bfree, bavail } = statfsSync(folder);
    return { usedBytes: (blocks - bfree) * bsize, totalBytes: (blocks - bfree + bavail) * bsize };
  } catch {
    return undefined;
  }
}
