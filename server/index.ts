/// <reference types="node" preserve="true" />
// A page's own config may not name those types, and needs them for the type of `api`.

export { attach } from './attach.js';
export { type ErrorCode, LasttabError } from './base/errors.js';
export type {
  App,
  AppEvents,
  AttachOptions,
  Closed,
  Handler,
  LaunchOptions,
  Message,
  Notice,
  SecondInstance,
  Waiting,
} from './base/types.js';
export { type Caller, caller } from './calls/call.js';
export { type DialogFilter, dialog, type OpenDialogOptions, type SaveDialogOptions } from './dialog.js';
export { launch, run } from './launch.js';
export type { CloseReason, Tab } from './shared/protocol.js';
