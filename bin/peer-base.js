#!/usr/bin/env node
import { runPeerBase } from '../dist/cli/main.js'

await runPeerBase(process.argv.slice(2))
