import { chmodSync, lstatSync, mkdirSync, rmdirSync, rmSync, writeFileSync } from 'node:fs';
import { namesIn } from '../system/folders.ts';
import { readOrEmpty } from '../workspace/repository.ts';

/** Stands in for a path that a command must not create, since only what exists can be mounted read-only. */
export interface Stub {
  path: string;
  /** With none it is an empty folder, which git does not see. */
  text?: string;
}

/** The sticky bit marks a stub, so that one which a killed daemon left is known again. */
const MARK = 0o1000;

/** Removing a stub would lift its mount from every running command, so the last of them removes it. */
const users = new Map<string, number>();

export interface PlacedStubs {
  folders: string[];
  remove(): void;
}

/** Makes those that are missing. */
export function placeStubs(stubs: Stub[]): PlacedStubs {
  const placed = stubs.filter((stub) => isStub(stub) || make(stub));
  for (const { path } of placed) users.set(path, (users.get(path) ?? 0) + 1);
  return {
    folders: placed.filter(({ text }) => text === undefined).map(({ path }) => path),
    remove() {
      for (const stub of placed.splice(0)) {
        const left = (users.get(stub.path) ?? 1) - 1;
        if (left > 0) users.set(stub.path, left);
        else if (users.delete(stub.path)) removeStub(stub);
      }
    },
  };
}

/** One that somebody has filled meanwhile is theirs. */
function isStub({ path, text }: Stub): boolean {
  return isMarked(path) && (text === undefined ? namesIn(path).length === 0 : readOrEmpty(path) === text);
}

function isMarked(path: string): boolean {
  return ((lstatSync(path, { throwIfNoEntry: false })?.mode ?? 0) & MARK) !== 0;
}

function make({ path, text }: Stub): boolean {
  try {
    if (text === undefined) mkdirSync(path, { mode: MARK | 0o755 });
    else writeFileSync(path, text, { flag: 'wx', mode: MARK | 0o644 });
    return true;
  } catch {
    // It exists, or its folder cannot be written, by a command either.
    return false;
  }
}

export function removeStub(stub: Stub): void {
  const { path, text } = stub;
  try {
    if (isStub(stub)) (text === undefined ? rmdirSync : rmSync)(path);
    else if (isMarked(path)) chmodSync(path, text === undefined ? 0o755 : 0o644);
  } catch {}
}
