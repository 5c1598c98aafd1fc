import { readdirSync, statSync } from 'node:fs';
import { join } from 'node:path';
import type { Home } from '../../config/home.ts';
import { isFields } from '../../core/coerce.ts';
import type { Environment } from '../../core/environment.ts';
import { bundledFile } from '../../system/installation.ts';
import { type InstallStep, type PluginHost, readSettings } from './host.ts';

/**
 * The shipped plugin starts whatever `legate` is on PATH. The host gets a copy without that server, since the
 * registered one is this very installation, and keeps the name that the user's own rules know it by.
 */
export function pluginSteps(name: string, host: PluginHost, env: Environment, home: Home): InstallStep[] {
  const folder = join(home.root, 'plugins', name);
  const files = shippedFiles();
  const isCopied = [...files].every(([path, text]) => readSettings(join(folder, path)) === text);
  const found = host.find(env);
  if (isCopied && found?.source === folder && found.isOn) return [];
  // Hosts keep a plugin by its version, so a changed one is taken out and added again.
  return [...(found ? host.remove(env) : []), ...(isCopied ? [] : [{ folder, files }]), ...host.add(folder)];
}

function shippedFiles(): Map<string, string> {
  const shipped = bundledFile('../plugin');
  const paths = readdirSync(shipped, { recursive: true, encoding: 'utf8' });
  return new Map(
    paths
      .filter((path) => path !== '.mcp.json' && statSync(join(shipped, path)).isFile())
      .map((path) => [path, withoutServer(path, readSettings(join(shipped, path)))]),
  );
}

function withoutServer(path: string, text: string): string {
  const manifest: unknown = path === 'gemini-extension.json' && JSON.parse(text);
  return isFields(manifest) ? `${JSON.stringify({ ...manifest, mcpServers: undefined }, null, 2)}\n` : text;
}
