// Other builds of Node, and other people's programs, from conda-forge. Each is fetched once, and kept among the installed packages.
import { spawnSync } from 'node:child_process';
import { existsSync } from 'node:fs';
import { inRepo } from './process.js';

const BUILDS = {
  old: ['bin/node', 'nodejs=20.18.1'],
  22: ['bin/node', 'nodejs=22.3.0'],
  24: ['bin/node', 'nodejs=24.16.0'],
  newest: ['bin/node', 'nodejs=26.10.0'],
  python: ['bin/python', 'streamlit=1.65.0', 'uvicorn=0.54.0'],
  hugo: ['bin/hugo', 'hugo=0.162.1'],
  jupyter: ['bin/jupyter-lab', 'jupyterlab=4.6.4'],
  windows: ['node.exe', 'nodejs=20.20.0', '--platform', 'win-64', '--no-deps'],
};

const homeOf = (name) => inRepo(`node_modules/.cache/${BUILDS[name][1].replace('=', '-')}-${name}`);

export const condaProgram = (name) => `${homeOf(name)}/${BUILDS[name][0]}`;

export function fetchFromConda(...names) {
  for (const name of names.filter((name) => !existsSync(condaProgram(name)))) {
    const [, ...build] = BUILDS[name];
    const create = ['create', '-qy', '-p', homeOf(name), '--override-channels', '-c', 'conda-forge'];
    const { status, error, stderr } = spawnSync('micromamba', [...create, ...build]);
    if (error)
      throw new Error(`These tests get ${build[0]} with micromamba. Install it, and put it on PATH.`);
    if (status !== 0) throw new Error(`micromamba could not get ${build[0]}: ${stderr}`);
  }
}
