#!/bin/sh
# Makes the API key, the secret and the ledger's key in a folder, once. docker-compose.yml runs this.
set -eu
cd "$1"
umask 077
for name in api-key secret; do
  [ -s "$name" ] || node -p 'crypto.randomBytes(24).toString("hex")' > "$name"
done
[ -s ledger.key ] || auditline ledger-key auditline.localhost ledger.key > ledger.pub
echo 'To see the API key, run: docker compose exec serve cat /secrets/api-key'
