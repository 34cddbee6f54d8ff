release: node dist/release.js
web: node dist/server.js
