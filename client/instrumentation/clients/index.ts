import type { Library } from '../library';
import { awsSdk } from './aws-sdk';

export const CLIENTS: readonly Library[] = [awsSdk];
