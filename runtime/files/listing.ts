export interface Listing {
  readonly isFolder: boolean;
  readonly files: readonly string[];
  /** How many its source has, if `files` are only some. */
  readonly among?: number;
  readonly partitionBy: readonly string[];
  /** The folders between the source's path and a file. */
  readonly partitionFolders: (file: string) => string;
  /** A file as messages name it. */
  nameOf(file: string): string;
}
