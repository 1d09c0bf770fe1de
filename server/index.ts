export { attach } from './attach.js';
export type { App, AppEvents, Closed, Message, Notice, SecondInstance, Waiting } from './base/app.js';
export { type ErrorCode, LasttabError } from './base/errors.js';
export type { AttachOptions, Handler, LaunchOptions } from './base/options.js';
export type { CloseReason, Tab } from './base/protocol.js';
// A page's own config may not name these, and needs them for the type of `api`.
/// <reference types="node" preserve="true" />
export { type Caller, caller } from './delivery/caller.js';
export { launch } from './launch.js';
export { run } from './run.js';
