export const isS3 = (location: string): boolean => /^s3[an]?:\/\//i.test(location);

export const isWeb = (location: string): boolean => /^https?:\/\//i.test(location);

/** What follows the path of a web address may be a signature. */
export const withoutQuery = (name: string): string => (isWeb(name) ? name.replace(/\?.*/s, '') : name);
