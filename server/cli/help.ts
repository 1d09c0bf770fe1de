export const HELP = `Open a local web app in the browser, and exit when its last tab closes.

Usage
  lasttab [folder | file.html] [options]   serve it (the current folder by default)
  lasttab [options] -- command…            run a server, and front it
  lasttab --target URL [options]           front a server that is already running
  lasttab --compile ENTRY [folder] --outfile NAME   make an app into one executable

Browser
  --no-open                 print the address only (as does BROWSER=none)
  --browser NAME            a browser's name or path (default: BROWSER, else the system's)
  --window                  a window with no browser chrome
  --window-size WxH         the same, of this size the first time, such as 900x600
  --standalone              the same, in a profile of its own: it comes to the front, and closes with the app

Server
  --port N                  0 takes any free port (default: the same port on every launch)
  --host ADDRESS            listen there, such as 0.0.0.0 in a container (default: 127.0.0.1)
  --localhost               open it by the name localhost, as passkeys need
  --name NAME               the app's name and identity
  --spa                     answer unknown pages with the index
  --header 'NAME: VALUE'    add it to the app's responses; may be repeated
  --target URL              the loopback address to front
  --stop-signal NAME        stop the command with SIGINT (the default, as Ctrl-C does) or SIGTERM
  --allow-host HOST         also answer to this host name; may be repeated
  --no-auth                 need no token
  --keep-alive              tabs never end the app

Answers
  --ask                     print the value that the page gives to lasttab.finish()
  --input FILE|-            JSON that the page reads as lasttab.input

Waits, such as 500ms, 30s, 2m, 8h or never
  --grace T                 for a closed tab to be reopened (0ms)
  --reconnect-timeout T     after a connection breaks (2s; 10s in a live browser; 1m when remote)
  --heartbeat-timeout T     for a browser that does not answer (30s)
  --away-timeout T          for a tab on another page (5m)
  --asleep-timeout T        for a discarded tab (8h)
  --connect-timeout T       for the first tab, and for the command to listen (5m)
  --drain-timeout T         for requests in flight, and for the command to stop (10s)

Output
  --json                    one JSON object a line on stdout
  --quiet                   errors only
  --help, --version
`;
