import { existsSync, mkdirSync, renameSync, statSync, writeFileSync } from 'node:fs';
import { dirname } from 'node:path';
import { realPathOf } from '../../config/home.ts';
import { readTextFile } from '../../config/text-file.ts';
import { type Environment, without } from '../../core/environment.ts';
import { LIMITS } from '../../core/limits.ts';

/** How a host starts this installation. */
export interface ServerEntry {
  command: string;
  args: string[];
  env?: Record<string, string>;
}

export type InstallStep =
  /** Arguments for the host's own CLI. With `asks`, it has questions for the user. */
  | { run: string[]; asks?: boolean }
  | { file: string; summary: string; change(text: string): string }
  /** Replaces a folder of Legate's own. */
  | { folder: string; files: Map<string, string> };

/** Each method gives the steps that are still needed: none where things already stand so. */
export interface Host {
  install(entry: ServerEntry, env: Environment): InstallStep[];
  uninstall(env: Environment): InstallStep[];
  plugin?: PluginHost;
  /** What is left for the user to know or decide. */
  advice?(env: Environment): string[];
}

export interface PluginHost {
  /** Where the host has Legate's plugin from, if it knows of one, and whether that is turned on. */
  find(env: Environment): { source: string; isOn: boolean } | undefined;
  add(folder: string): InstallStep[];
  remove(env: Environment): InstallStep[];
}

export const SERVER_NAME = 'legate';
/** The plugin, and the marketplace that holds it. */
export const PLUGIN_ID = 'legate@legate';
/** For a host that ends a call at a fixed time: longer than any wait. */
export const CALL_SECONDS = LIMITS.maxWaitSeconds + 60;

export function readSettings(file: string): string {
  return existsSync(file) ? readTextFile(file, LIMITS.hostSettingsBytes) : '';
}

/** In one move, through a link if it is one, so that the host never sees half a file. */
export function writeSettings(file: string, text: string): void {
  const target = realPathOf(file);
  mkdirSync(dirname(target), { recursive: true });
  writeFileSync(`${target}.legate-new`, text, { mode: statSync(target, { throwIfNoEntry: false })?.mode ?? 0o600 });
  renameSync(`${target}.legate-new`, target);
}

export function marketplaceSteps(verb: 'install' | 'add', folder: string): InstallStep[] {
  return [{ run: ['plugin', 'marketplace', 'add', folder] }, { run: ['plugin', verb, PLUGIN_ID] }];
}

export function envFlags(flag: string, { env = {} }: ServerEntry): string[] {
  return Object.entries(env).flatMap(([name, value]) => [flag, `${name}=${value}`]);
}

/** True if a stored entry starts the same program in the same home, whatever else the user has added to it. */
export function isCurrent(stored: Partial<ServerEntry> | undefined, entry: ServerEntry): boolean {
  const essence = ({ command, args, env }: Partial<ServerEntry>) => JSON.stringify([command, args, env?.LEGATE_HOME]);
  return stored !== undefined && essence(stored) === essence(entry);
}

/** The entry, with the variables that the user added to the stored one. An empty value takes one out. */
export function keepingVariables(entry: ServerEntry, stored: Partial<ServerEntry> | undefined): ServerEntry {
  const { LEGATE_HOME: _, ...own } = stored?.env ?? {};
  return { ...entry, env: without({ ...own, ...entry.env }, (name) => entry.env?.[name] === '') };
}
