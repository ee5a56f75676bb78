// The order of the steps that change an install. A kill between any two leaves it sound.
import { lstat } from 'node:fs/promises';
import { join } from 'node:path';
import { throwIfAborted } from '../../../core/abort.js';
import { messageOf } from '../../../core/errors.js';
import { rename, rm } from '../../../core/file-system.js';
import { sha256 } from '../../../hash/hash.js';
import type { ReleaseFile } from '../contents.js';
import { unlessAbsent } from '../errors.js';
import type { ReleaseControl } from '../options.js';
import { MANIFEST_NAME, SIGNATURES_NAME } from '../paths.js';
import type { Offer } from '../transfer/fetch-manifest.js';
import type { Source } from '../transfer/source.js';
import type { Trust } from '../trust.js';
import { compareVersions } from '../version.js';
import { clearLeftovers, gatherFiles } from './gather.js';
import type { Records, SignedRelease } from './inspect.js';
import {
  finishSwitch,
  type Layout,
  makeFolder,
  replaceFile,
  switchCurrent,
  syncFolder,
} from './layout.js';
import type { Lock } from './lock.js';
import { findOutdated, removeReleases } from './prune.js';
import { isRenewal, signaturesForBoth } from './renewal.js';
import { assemble, requireLinks } from './stage.js';
import { type ReleaseRecord, type State, versionOf, writeState } from './state.js';
import { isHeld, type Versions, writeVersions } from './versions.js';

export class Installer {
  readonly warnings: string[] = [];
  readonly #layout: Layout;
  readonly #lock: Lock;
  readonly #state: State;
  readonly #versions: Versions;
  #current: ReleaseRecord | undefined;

  /** `records` must have been read while `lock` was held. */
  constructor(layout: Layout, lock: Lock, records: Records) {
    this.#layout = layout;
    this.#lock = lock;
    this.#state = records.state;
    this.#versions = { ...records.versions };
    this.#current = records.currentRecord;
  }

  pathOf({ name }: ReleaseRecord): string {
    return join(this.#layout.releases, name);
  }

  /** It is saved with the next step that succeeds. */
  setKeep(keep: number | undefined): void {
    this.#versions.keep = keep ?? this.#versions.keep;
  }

  /** It is saved with the next step that succeeds. */
  liftHold(version: string): void {
    const { held } = this.#versions;
    this.#versions.held = held.filter((each) => compareVersions(each, version) !== 0);
  }

  /** Puts the offer into a directory of its own, whole and verified, but does not switch to it. */
  async download(
    offer: Offer,
    source: Source,
    control: ReleaseControl & { activate: boolean },
  ): Promise<ReleaseRecord> {
    const layout = this.#layout;
    const { files, links, version } = offer.release;
    await this.#clearLeftovers(files);
    if (links !== undefined) await requireLinks(layout, links);
    this.#state.installed = this.#current !== undefined;
    await this.#save();
    await syncFolder(layout.root);
    const downloads = await gatherFiles(layout, this.#state.releases.toReversed(), files, source, {
      onProgress: control.onProgress,
      warnings: this.warnings,
    });
    await this.#lock.confirm();
    await assemble(layout, offer, downloads);
    throwIfAborted(source.signal);

    // Until the switch, an earlier copy of this version may be the one to roll back to.
    await this.#makeRoom(control.activate ? version : undefined);
    const name = await this.#findFreeName(version);
    const record = { name, manifests: [sha256(offer.manifest.bytes)] };
    this.#state.releases.push(record);
    await this.#save();
    await makeFolder(layout.releases);
    await rename(layout.staging, this.pathOf(record));
    await syncFolder(layout.releases);
    await syncFolder(layout.root);
    return record;
  }

  /** Marks a downloaded release as the one that `activate` is to switch to, or none. */
  async stage(record: ReleaseRecord | undefined): Promise<void> {
    this.#versions.staged = record?.name;
    await this.#saveVersions();
  }

  async activate(record: ReleaseRecord): Promise<void> {
    const replaced = this.#current;
    await this.#saveVersions();
    await this.#switchTo(record);
    this.#versions.staged = undefined;
    // The new version is the floor now, even if a downgrade was allowed. A repair changes nothing.
    if (replaced === undefined || compareVersions(versionOf(replaced), versionOf(record)) !== 0) {
      this.#versions.floor = undefined;
    }
  }

  /** The hold comes first, so that no kill can leave the bad version free to be installed again. */
  async rollBack(from: ReleaseRecord, to: ReleaseRecord): Promise<void> {
    const { releases } = this.#state;
    const versions = this.#versions;
    const passed = releases.slice(releases.indexOf(to) + 1, releases.indexOf(from) + 1);
    for (const version of passed.map(versionOf)) {
      if (isHeld(versions, version) || compareVersions(version, versionOf(to)) === 0) continue;
      versions.held = [...versions.held, version];
    }
    const bad = versionOf(from);
    if (versions.floor === undefined || compareVersions(bad, versions.floor) > 0) {
      versions.floor = bad;
    }
    // What waits stays only if it is newer than all that was rolled back.
    const waiting = releases
      .slice(releases.indexOf(from))
      .find(({ name }) => name === versions.staged);
    if (waiting && compareVersions(versionOf(waiting), versions.floor) <= 0)
      versions.staged = undefined;
    await this.#saveVersions();
    await this.#switchTo(to);
  }

  /**
   * Takes a renewed manifest for a release whose files are the offer's, and tells whether it did.
   * Two files cannot be replaced at once, so the signatures cover both manifests in between.
   */
  async renew(offer: Offer, release: SignedRelease, trust: Trust): Promise<boolean> {
    if (!isRenewal(offer, release, trust)) return false;
    const { record, path, document } = release;
    const replace = (name: string, bytes: Buffer): Promise<void> =>
      replaceFile(this.#layout, join(path, name), bytes);
    const renewed = sha256(offer.manifest.bytes);
    await this.#clearLeftovers([]);
    record.manifests = [sha256(document.bytes), renewed];
    await this.#save();
    await replace(SIGNATURES_NAME, signaturesForBoth(offer, release, trust));
    await replace(MANIFEST_NAME, offer.manifest.bytes);
    await replace(SIGNATURES_NAME, offer.signatures.bytes);
    record.manifests = [renewed];
    await this.#save();
    return true;
  }

  /** The work is done by now, so nothing that fails here makes the run a failure. */
  async tidy({ keepsDownloads = false } = {}): Promise<void> {
    const { downloads, staging, temporary } = this.#layout;
    try {
      await finishSwitch(this.#layout);
      if (this.#current !== undefined) await this.#prune(this.#current);
      await this.#saveVersions();
      for (const path of keepsDownloads ? [temporary] : [downloads, staging, temporary]) {
        await rm(path, { recursive: true, force: true });
      }
    } catch (error) {
      this.warnings.push(`tidying up is left for the next run: ${messageOf(error)}`);
    }
  }

  async #prune(current: ReleaseRecord): Promise<void> {
    const state = this.#state;
    const outdated = findOutdated(state.releases, current, this.#versions);
    await this.#remove(outdated);
    if (outdated.length > 0 || !state.installed) {
      state.installed = true;
      await this.#save();
    }
    const { floor } = this.#versions;
    if (floor && compareVersions(floor, versionOf(current)) < 0) this.#versions.floor = undefined;
    // A hold is over once a newer version has come, and the bad one's directory has gone.
    this.#versions.held = this.#versions.held.filter(
      (version) =>
        compareVersions(version, versionOf(current)) >= 0 ||
        state.releases.some((record) => compareVersions(versionOf(record), version) === 0),
    );
  }

  async #switchTo(record: ReleaseRecord): Promise<void> {
    await this.#lock.confirm();
    await switchCurrent(this.#layout, record.name);
    this.#current = record;
  }

  /** Comes before any write, since it may be an earlier run's files that fill the disk. */
  async #clearLeftovers(wanted: readonly ReleaseFile[]): Promise<void> {
    await this.#lock.confirm();
    await clearLeftovers(this.#layout, wanted);
  }

  async #save(): Promise<void> {
    await this.#lock.confirm();
    await writeState(this.#layout, this.#state);
  }

  async #saveVersions(): Promise<void> {
    await this.#lock.confirm();
    await writeVersions(this.#layout, this.#versions);
  }

  async #remove(records: ReleaseRecord[]): Promise<void> {
    await this.#lock.confirm();
    const removed = await removeReleases(this.#layout, records, this.warnings);
    this.#state.releases = this.#state.releases.filter((record) => !removed.includes(record));
  }

  /** Clears away other copies of this version, and what was staged, rolled back or never used. */
  async #makeRoom(version: string | undefined): Promise<void> {
    const current = this.#current;
    const { releases } = this.#state;
    const position = current === undefined ? -1 : releases.indexOf(current);
    const { staged } = this.#versions;
    if (staged !== undefined) await this.stage(undefined);
    await this.#remove(
      releases.filter(
        (record, i) =>
          i > position ||
          (i < position && (versionOf(record) === version || record.name === staged)),
      ),
    );
    // What could not be removed must not come to stand as the previous release.
    const left = this.#state.releases;
    left.unshift(...left.splice(current === undefined ? 0 : left.indexOf(current) + 1));
  }

  /** Directories cannot be exchanged in one step, so one that is in the way stays where it is. */
  async #findFreeName(version: string): Promise<string> {
    for (let copy = 1; ; copy++) {
      const name = copy === 1 ? version : `${version}_${copy}`;
      // Where case is ignored, a record in another case would come to mean this directory.
      const isRecorded = this.#state.releases.some(
        (record) => record.name.toLowerCase() === name.toLowerCase(),
      );
      if (!isRecorded && !(await unlessAbsent(lstat(join(this.#layout.releases, name)))))
        return name;
    }
  }
}
