export const REDACTION_SETTINGS = {};
