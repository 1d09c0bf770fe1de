// A program written against the released types. It must go on compiling: add to it, and take nothing out.
import type { IncomingMessage, Server, ServerResponse } from 'node:http';
import type * as Main from 'lasttab';
import type * as Client from 'lasttab/client';
import type * as OAuth from 'lasttab/oauth';
import type * as Test from 'lasttab/test';
import type * as Vite from 'lasttab/vite';
import type { Plugin } from 'vite';

type Fits<Value extends Slot, Slot> = Value;
/** Every name is still an option, and still takes what it took. */
type Takes<Options, Given extends Options & Record<Exclude<keyof Given, keyof Options>, never>> = Given;

type Wait = 'grace' | `${'reconnect' | 'heartbeat' | 'away' | 'asleep' | 'connect' | 'drain'}Timeout`;
type Common = Record<Wait, number> &
  Record<'open' | 'window' | 'keepAlive' | 'signals' | 'exit', boolean> &
  Record<'name' | 'browser', string> & { allowHosts: readonly string[]; signal: AbortSignal; input: unknown };
type Handler = (req: IncomingMessage, res: ServerResponse, next: (error?: unknown) => void) => unknown;
type Served = Record<'spa' | 'auth' | 'singleInstance', boolean> & {
  root: string | URL;
  handler: Handler;
  port: number;
};
type Listen = Record<'port' | 'timeout', number> &
  Record<'path' | 'browser', string> & {
    host: '127.0.0.1' | 'localhost' | '::1';
    signal: AbortSignal;
    open: boolean;
    onUrl(prompt: { url: string; opened: boolean; submit(address: string): void }): void;
  };
type Login = Record<'clientId' | 'clientSecret' | 'scope', string> &
  Record<'issuer' | 'authorizationEndpoint' | 'tokenEndpoint', string | URL> & {
    params: Record<string, string>;
  };

type Reason =
  | `${'away' | 'asleep'}-timeout`
  | ('tab-closed' | 'connection-lost' | 'heartbeat-missed' | 'no-tab' | 'quit' | 'finished' | 'signal')
  | ('command-exited' | 'already-running' | 'error');
type Code =
  | `invalid-${'option' | 'input' | 'message'}`
  | `${'root' | 'index'}-missing`
  | `${'listen' | 'server' | 'handler' | 'listener' | 'hook' | 'command'}-failed`
  | `oauth-${'denied' | 'failed' | 'timeout' | 'invalid-redirect'}`
  | ('port-busy' | 'drain-timeout' | 'no-browser');
type Absence = 'silent' | 'closed' | 'lost' | 'away' | 'asleep';
type Tab = {
  id: string;
  state: 'connected' | Absence;
  visible: boolean;
  channels: readonly ('websocket' | 'sse')[];
};
type Closed = { reason: Reason; exitCode: number; value?: unknown; errors?: Main.LasttabError[] };

interface Events {
  tabs: readonly Tab[];
  message: { name: string; data: unknown; tab: string };
  waiting: {
    for: Absence | 'first-tab' | 'hold' | 'requests' | 'hook' | 'command';
    ms: number;
    names?: string[];
  };
  notice: { code: string; message: string };
  error: Error & { code: Main.ErrorCode };
}

interface App {
  url: string;
  tabs: readonly Tab[];
  closed: Promise<Closed>;
  on: (name: keyof Events, listener: (value: unknown) => void) => () => void;
  broadcast: (name: string, data?: unknown) => void;
  hold: (name?: string) => () => void;
  onShutdown: (hook: () => unknown) => void;
  close: () => Promise<Closed>;
}

interface Connection extends Record<'held' | 'notice', boolean> {
  state: 'connecting' | 'connected' | 'reconnecting' | 'stopped';
  reason: Reason | 'unreachable' | 'refused' | undefined;
  id: string;
  channels: Tab['channels'];
  tabs: readonly Tab[];
  tabCount: number;
  server: { name: string; startedAt: number; keepAlive: boolean } | undefined;
  input: unknown;
  on: (name: string, listener: (data: unknown) => void) => () => void;
  send: (name: string, data?: unknown) => void;
  quit: () => Promise<void>;
  finish: (value?: unknown) => Promise<void>;
}

export type Released = [
  Fits<typeof Main.launch, (options: Main.LaunchOptions) => Promise<App>>,
  Fits<typeof Main.attach, (server: Server, options?: Main.AttachOptions) => App>,
  Takes<Main.LaunchOptions, Common & Served>,
  Takes<Main.AttachOptions, Common & { closeServer: boolean }>,
  Fits<Handler, Main.Handler>,
  Fits<[Main.App, Main.AppEvents, Main.Closed, Main.Tab], [App, Events, Closed, Tab]>,
  Fits<[Main.Message, Main.Waiting, Main.Notice], [Events['message'], Events['waiting'], Events['notice']]>,
  Fits<[Reason, Code], [Main.CloseReason, Main.ErrorCode]>,
  Fits<'no-browser' | 'open-failed' | 'no-window' | 'port-taken' | 'remote', Main.Notice['code']>,
  Takes<
    Main.LaunchOptions,
    { api: { add(n: number): number }; vite: boolean; localhost: boolean; window: { width: 1; height: 1 } }
  >,
  Fits<typeof Main.caller, () => Main.Caller & { tab: string; signal: AbortSignal }>,
  Fits<Main.App['send'], (tab: string, name: string, data?: unknown) => void>,
  Fits<Main.AppEvents['second-instance'], Main.SecondInstance & { args: string[]; cwd: string }>,
  Fits<Client.Connection<{ add(n: number): number }>['api'], { add(n: number): Promise<number> }>,
  Fits<'work-lost' | 'vite-failed' | 'no-caller', Main.ErrorCode>,
  Fits<typeof Vite.lasttab, (options?: Vite.PluginOptions) => Plugin>,
  Takes<Vite.PluginOptions, Common>,
  Fits<typeof Client.connect, () => Connection>,
  Fits<[Client.Connection, Window['lasttab'], Client.Tab], [Connection, Connection, Tab]>,
  Fits<[Client.State, Client.StopReason], [Connection['state'], Connection['reason']]>,
  Fits<`lasttab:${'state' | 'tabs' | 'heartbeat' | 'missed' | 'error'}`, keyof Client.ConnectionEvents>,
  Fits<typeof OAuth.login, (options: OAuth.LoginOptions) => Promise<OAuth.TokenResponse>>,
  Fits<typeof OAuth.receiveRedirect, (options: OAuth.RedirectOptions) => Promise<OAuth.Redirect>>,
  Takes<OAuth.LoginOptions, Listen & Login>,
  Takes<
    OAuth.RedirectOptions,
    Listen & { authorizationUrl(attempt: { redirectUri: string; state: string }): URL }
  >,
  Fits<
    OAuth.TokenResponse,
    { access_token: string; token_type: string; refresh_token?: string; id_token?: string }
  >,
  Fits<OAuth.Redirect, { params: URLSearchParams; redirectUri: string }>,
  Fits<OAuth.SignInPrompt, Parameters<Listen['onUrl']>[0]>,
  Fits<typeof OAuth.refresh, (options: OAuth.LoginOptions, token: string) => Promise<OAuth.TokenResponse>>,
  Takes<Main.LaunchOptions, { host: string; headers: Record<string, string>; upgrade(): void }>,
  Takes<Main.LaunchOptions, { window: { standalone: true } }>,
  Fits<typeof Main.run, (options: Main.LaunchOptions) => Promise<App>>,
  Fits<Main.App['fileUrl'], (path: string) => string>,
  Fits<'open' | 'save', keyof typeof Main.dialog>,
  Fits<'url' | 'output' | 'exited' | 'stop', keyof Awaited<ReturnType<typeof Test.start>>>,
  Fits<Client.Connection['launch'], { args: string[]; cwd: string } | undefined>,
  Fits<OAuth.OAuthError, Main.LasttabError & { error: string; description: string | undefined }>,
];
