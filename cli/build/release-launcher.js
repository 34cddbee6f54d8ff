// The release phase. It runs src/server.ts, whose call of `serve` then migrates and exits without listening.
process.setSourceMapsEnabled(true);
let released;
globalThis[Symbol.for('simple.supervisor')] = ({ buildApp, release }) => {
  released = release(buildApp);
  return released;
};
await import('./app/server.js');
await released;
console.error(
  'src/server.ts does not await serve. In the Procfile, write instead: release: npm run db migrate',
);
process.exit(1);
