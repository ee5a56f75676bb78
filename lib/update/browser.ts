export type { SignatureFormat } from './formats/format.js';
