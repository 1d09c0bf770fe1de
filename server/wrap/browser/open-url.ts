#!/usr/bin/env node
// The `BROWSER` of a wrapped command. It opens nothing, and hands the address to lasttab.
import { connect } from 'node:net';
import { REAL_BROWSER_VARIABLE, RELAY_VARIABLE } from '../../base/environment.js';
import { openBrowser } from '../../desktop/open-browser.js';
import { LOOPBACK } from '../../http/listen.js';

// Some tools put their own arguments ahead of the address.
const url = process.argv.slice(2).at(-1) ?? '';
const [port, secret] = (process.env[RELAY_VARIABLE] ?? '').split(':');

/** A program that was detached, such as an editor, may outlive lasttab. */
function openDirectly(): void {
  process.env.BROWSER = process.env[REAL_BROWSER_VARIABLE] ?? '';
  void openBrowser(url, {}, ({ message }) => console.error(message));
}

if (port) connect(Number(port), LOOPBACK).on('error', openDirectly).end(`${secret} ${url}`);
else openDirectly();
