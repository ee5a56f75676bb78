/** The `bson` module, as far as reading needs it. */
export interface BsonLibrary {
  deserialize(bytes: Uint8Array, options: object): Record<string, unknown>;
}

export interface BsonOptions {
  /**
   * Your own import of `bson`. Its ESM and CommonJS builds have separate classes, and we load the
   * second; pass the first to have `instanceof ObjectId` hold in an ES module.
   */
  library?: BsonLibrary | undefined;
}
