import { execFileSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import { existsSync, mkdirSync, readFileSync, statSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { bareEnv, writeFiles } from '../support/scratch.ts';
import { listen } from './support.ts';

/** One server on loopback that is a registry for npm, pip, Go and Cargo. Each has a package that answers 42. */
export async function startRegistries(folder: string) {
  const root = join(folder, 'served');
  const server = await listen(({ url }, response) => {
    const path = join(root, url.endsWith('/') ? `${url}index.html` : url);
    if (!existsSync(path) || !statSync(path).isFile()) return response.writeHead(404).end();
    response
      .writeHead(200, { 'content-type': path.endsWith('.html') ? 'text/html' : 'application/json' })
      .end(readFileSync(path));
  });
  const { url } = server;
  const run = (cwd: string, program: string, ...args: string[]) =>
    execFileSync(program, args, { cwd, env: bareEnv(folder) });

  function pack(path: string, files: Record<string, string>) {
    const [source, archive] = [join(folder, 'sources', path), join(root, path)];
    writeFiles(source, files);
    mkdirSync(dirname(archive), { recursive: true });
    const zip =
      'import sys, zipfile\nwith zipfile.ZipFile(sys.argv[1], "w") as z:\n  for name in sys.argv[2:]: z.write(name)';
    if (/\.(zip|whl)$/.test(path)) run(source, '/usr/bin/python3', '-c', zip, archive, ...Object.keys(files));
    else run(source, 'tar', 'czf', archive, ...Object.keys(files));
    return (algorithm: string) => createHash(algorithm).update(readFileSync(archive)).digest('hex');
  }

  const manifest = { name: 'answer', version: '1.0.0' };
  const tarball = pack('npm/answer-1.0.0.tgz', {
    'package/package.json': JSON.stringify(manifest),
    'package/index.js': 'module.exports = 42;\n',
  });
  const dist = { tarball: `${url}/npm/answer-1.0.0.tgz`, shasum: tarball('sha1') };
  const wheel = 'answer-1.0-py3-none-any.whl';
  pack(`pip/answer/${wheel}`, {
    'answer.py': 'VALUE = 42\n',
    'answer-1.0.dist-info/METADATA': 'Metadata-Version: 2.1\nName: answer\nVersion: 1.0\n',
    'answer-1.0.dist-info/WHEEL': 'Wheel-Version: 1.0\nRoot-Is-Purelib: true\nTag: py3-none-any\n',
    'answer-1.0.dist-info/RECORD': '',
  });
  const [module, goMod] = ['go/example.com/answer/@v', 'module example.com/answer\n'];
  pack(`${module}/v1.0.0.zip`, {
    'example.com/answer@v1.0.0/go.mod': goMod,
    'example.com/answer@v1.0.0/answer.go': 'package answer\n\nconst Value = 42\n',
  });
  const crate = pack('cargo/answer/1.0.0/download', {
    'answer-1.0.0/Cargo.toml': '[package]\nname = "answer"\nversion = "1.0.0"\n',
    'answer-1.0.0/src/lib.rs': 'pub const VALUE: u8 = 42;\n',
  });
  writeFiles(root, {
    'npm/answer': JSON.stringify({
      name: 'answer',
      'dist-tags': { latest: '1.0.0' },
      versions: { '1.0.0': { ...manifest, dist } },
    }),
    'pip/answer/index.html': `<!DOCTYPE html><a href="${wheel}">${wheel}</a>`,
    [`${module}/list`]: 'v1.0.0\n',
    [`${module}/v1.0.0.info`]: '{"Version":"v1.0.0"}',
    [`${module}/v1.0.0.mod`]: goMod,
  });

  // Every version of Cargo reads an index from git. The crate itself comes from the server.
  const index = join(folder, 'cargo-index');
  writeFiles(index, {
    'config.json': JSON.stringify({ dl: `${url}/cargo` }),
    'an/sw/answer': JSON.stringify({
      name: 'answer',
      vers: '1.0.0',
      deps: [],
      cksum: crate('sha256'),
      features: {},
      yanked: false,
    }),
  });
  run(index, 'git', 'init', '-qb', 'master');
  run(index, 'git', 'add', '-A');
  run(index, 'git', '-c', 'user.name=Test', '-c', 'user.email=test@example.com', 'commit', '-qm', 'Add answer');

  return {
    ...server,
    /** What a user with these registries has in their home folder. */
    settings: {
      '.npmrc': `registry=${url}/npm/\nupdate-notifier=false\naudit=false\n`,
      '.config/pip/pip.conf': `[global]\nindex-url = ${url}/pip/\ndisable-pip-version-check = true\n`,
      '.config/go/env': `GOPROXY=${url}/go\nGOSUMDB=off\n`,
      '.cargo/config.toml': `[source.crates-io]\nreplace-with = "own"\n[source.own]\nregistry = "file://${index}"\n`,
    },
  };
}
