#!/usr/bin/env node
// prebuildify knows only node-gyp. It runs this instead, then takes what is in ./build/Release.
import { cpSync } from 'node:fs';
import { dirname } from 'node:path';
import { buildAddon } from './cmake.js';

const built = buildAddon({ target: process.env.HASHWRIGHT_TARGET });
cpSync(dirname(built), 'build/Release', { recursive: true });
