/** The usual package registries, and where their tools fetch toolchains and headers. */
export const REGISTRIES = [
  'registry.npmjs.org',
  'registry.yarnpkg.com',
  'repo.yarnpkg.com',
  'jsr.io',
  'npm.jsr.io',
  'nodejs.org',
  'pypi.org',
  'files.pythonhosted.org',
  'proxy.golang.org',
  'sum.golang.org',
  'crates.io',
  'index.crates.io',
  'static.crates.io',
  'rubygems.org',
  'index.rubygems.org',
  'repo.maven.apache.org',
  'repo1.maven.org',
  'plugins.gradle.org',
  'api.nuget.org',
  'repo.packagist.org',
  'repo.hex.pm',
  'pub.dev',
];

/** The listed services of this machine, such as `localhost:5432`. */
export function localServices(domains: string[]): { host: string; port: number }[] {
  return domains.flatMap((domain) => {
    const [, host, port] = /^(localhost|127\.[\d.]+):(\d+)$/.exec(domain) ?? [];
    return host ? [{ host, port: Number(port) }] : [];
  });
}
