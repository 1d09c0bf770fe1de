export default { root: 'web', logLevel: 'warn' };
