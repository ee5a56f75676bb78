import { findCuts as findInJs } from './generic/fastcdc.js';

export const findCuts: typeof findInJs = findInJs;
