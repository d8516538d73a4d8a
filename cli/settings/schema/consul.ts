export const CONSUL_SETTINGS = {};
