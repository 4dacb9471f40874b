export const sameName = (a: string, b: string): boolean => a.toLowerCase() === b.toLowerCase();
