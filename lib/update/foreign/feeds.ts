// The feeds from which desktop apps learn of updates. docs/feeds.md verifies an update from each.
import { type Foreign, hasMembers, type Sample } from './sample.js';

/** Tauri's signatures are Base64 of a file that starts with "untrusted comment". */
const TAURI_SIGNATURE = /"signature"\s*:\s*"dW50cnVzdGVk/;
const SPARKLE_MARK = /andymatuschak\.org\/xml-namespaces\/sparkle|\bsparkle:(?:ed|dsa)Signature/;

export function recognizeFeed(sample: Sample): Foreign | undefined {
  const { text } = sample;
  if (hasMembers(sample, 'url') && TAURI_SIGNATURE.test(text)) {
    return {
      name: "a feed for Tauri's updater",
      advice: 'verify the download with the "signature" that stands beside its "url" there',
    };
  }
  if (text.startsWith('<') && /<rss\b/.test(text) && SPARKLE_MARK.test(text)) {
    return {
      name: "a feed for Sparkle's updater (an appcast)",
      advice: 'verify the download with the sparkle:edSignature of its enclosure there',
    };
  }
  if (text.startsWith('version:') && /^files:/m.test(text) && /^ +sha512:/m.test(text)) {
    return {
      name: "a feed for electron-builder's updater",
      advice: "it has digests and no signature, and 'hashwright check' compares them",
      isList: true,
    };
  }
  return undefined;
}
