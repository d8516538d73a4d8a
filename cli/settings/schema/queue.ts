export const QUEUE_SETTINGS = {};
