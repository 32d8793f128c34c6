import semver from 'semver';
import * as v from 'valibot';
import { fail } from '../../diagnostics/index.js';
import { download } from './download.js';
import type { Requirement } from './requirements.js';

export const USUAL_HUB = 'https://hub.getdbt.com/';

export type HubRequirement = Extract<Requirement, { kind: 'package' }>;

const releaseSchema = v.object({
  packages: v.optional(v.array(v.unknown()), []),
  downloads: v.object({ tarball: v.string() }),
});
const listingSchema = v.object({ versions: v.record(v.string(), releaseSchema) });

export type Release = v.InferOutput<typeof releaseSchema> & { readonly version: string };

/** A server with dbt Hub's API. */
export class Hub {
  private readonly listings = new Map<string, Release[]>();

  constructor(
    private readonly url: string,
    private readonly signal?: AbortSignal,
  ) {}

  /** The release that meets all of one package's requirements: `preferred` if it does, else the newest. */
  async choose(first: HubRequirement, others: readonly HubRequirement[], preferred?: string): Promise<Release> {
    const all = [first, ...others];
    const ranges = all.flatMap(({ versions, span }) =>
      versions.map(
        (range) => semver.validRange(range, { loose: true }) ?? fail(`"${range}" is no version or range`, { span }),
      ),
    );
    const takesPrerelease = all.some(
      ({ prerelease, versions }) => prerelease || versions.some((range) => /\d-?[a-z]/i.test(range)),
    );
    const releases = await this.releasesOf(first);
    const fitting = releases.filter(
      ({ version }) =>
        (takesPrerelease || !semver.prerelease(version, true)) &&
        ranges.every((range) => semver.satisfies(version, range, { loose: true, includePrerelease: true })),
    );
    const chosen = fitting.find(({ version }) => version === preferred) ?? fitting[0];
    if (chosen) return chosen;
    return fail(`no version of ${first.address} is ${all.flatMap(({ versions }) => versions).join(' and ')}`, {
      span: first.span,
      related: others.map(({ span }) => ({ message: 'it is also required through this', span })),
      hint: `the newest are ${releases
        .slice(0, 5)
        .map(({ version }) => version)
        .join(', ')}`,
    });
  }

  /** Newest first. */
  private async releasesOf({ address, span }: HubRequirement): Promise<Release[]> {
    const known = this.listings.get(address);
    if (known) return known;
    const body = await download(`${this.url.replace(/\/$/, '')}/api/v1/${address}.json`, span, this.signal);
    if (!body) fail(`the hub has no package ${address}`, { span });
    const listing = v.safeParse(v.pipe(v.string(), v.parseJson(), listingSchema), body.toString());
    if (!listing.success) fail(`the hub's answer for ${address} is no list of versions`, { span }, 'failed');
    const releases = Object.entries(listing.output.versions)
      .flatMap(([version, release]) => (semver.valid(version, true) ? { ...release, version } : []))
      .sort((a, b) => semver.rcompare(a.version, b.version, true));
    this.listings.set(address, releases);
    return releases;
  }
}
