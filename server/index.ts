/// <reference types="node" preserve="true" />
// A page's own config may not name those types, and needs them for the type of `api`.

export { attach } from './attach.js';
export type { App, AppEvents, Closed, Message, Notice, SecondInstance, Waiting } from './base/app.js';
export { type ErrorCode, LasttabError } from './base/errors.js';
export type { AttachOptions, Handler, LaunchOptions } from './base/options.js';
export type { CloseReason, Tab } from './base/protocol.js';
export { type Caller, caller } from './delivery/caller.js';
export { type DialogFilter, dialog, type OpenDialogOptions, type SaveDialogOptions } from './dialog.js';
export { launch } from './launch.js';
export { run } from './run.js';
