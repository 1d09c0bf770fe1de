export { attach } from './attach.js';
export type { Message } from './channels/hub.js';
export { type ErrorCode, LasttabError } from './errors.js';
export { launch } from './launch.js';
export type { App, AppEvents, Closed, Notice, Waiting } from './lifecycle/app.js';
export type { AttachOptions, Handler, LaunchOptions } from './options/types.js';
export type { CloseReason, Tab } from './protocol.js';
