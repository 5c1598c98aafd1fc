import { type FileHandle, open } from 'node:fs/promises';
import { StringDecoder } from 'node:string_decoder';
import { type LogPlace, placeIn, shrinkageOf } from '../system/capped-log.ts';

const CHUNK_BYTES = 64 * 1024;
const NEWLINE = 0x0a;

/** Reads a task's log files as one growing text, a chunk at a time, since a command's output may be huge. */
export class LogReader {
  private readonly places = new Map<string, LogPlace>();
  private readonly decoder = new StringDecoder('utf8');

  /** Moves on to the start of the last `count` lines. */
  async skipToLast(count: number, files: string[]): Promise<void> {
    let wanted = count;
    for (const path of files.toReversed()) {
      const file = await openIfThere(path);
      if (!file) continue;
      const shrinkage = shrinkageOf(file.fd);
      const { offset, found } = await startOfLast(wanted, file).finally(() => file.close());
      this.places.set(path, { offset, shrinkage });
      wanted -= found;
    }
  }

  /** What has been written since the last read. */
  async *read(files: string[]): AsyncGenerator<string> {
    for (const path of files) {
      const file = await openIfThere(path);
      if (!file) continue;
      const place = placeIn(file.fd, this.places.get(path) ?? { offset: 0, shrinkage: 0 });
      this.places.set(path, place);
      for await (const chunk of file.createReadStream({ start: place.offset })) {
        place.offset += chunk.length;
        yield this.decoder.write(chunk);
      }
    }
  }
}

async function startOfLast(count: number, file: FileHandle): Promise<{ offset: number; found: number }> {
  const { size } = await file.stat();
  if (count === 0 || size === 0) return { offset: size, found: 0 };
  const buffer = Buffer.alloc(CHUNK_BYTES);
  let found = 0;
  // The last byte belongs to the last line, whether or not it ends it.
  for (let end = size - 1; end > 0; end -= CHUNK_BYTES) {
    const start = Math.max(0, end - CHUNK_BYTES);
    const { bytesRead } = await file.read(buffer, 0, end - start, start);
    for (let at = bytesRead - 1; at >= 0; at--) {
      if (buffer[at] === NEWLINE && ++found === count) return { offset: start + at + 1, found };
    }
  }
  return { offset: 0, found: found + 1 };
}

/** A log may expire at any moment. */
function openIfThere(path: string): Promise<FileHandle | undefined> {
  return open(path).catch((error: NodeJS.ErrnoException) => {
    if (error.code === 'ENOENT') return undefined;
    throw error;
  });
}
