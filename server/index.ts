export type { App, AppEvents, Closed, Message, Notice, Waiting } from './app/handle.js';
export { type ErrorCode, LasttabError } from './basics/errors.js';
export { attach } from './doors/attach.js';
export { launch } from './doors/launch.js';
export type { AttachOptions, Handler, LaunchOptions } from './options/types.js';
export type { CloseReason, Tab } from './protocol/wire.js';
