#!/bin/sh
# Usage: make-secrets.sh SHARED SIGNING. docker-compose.yml runs this.
# Makes, once, the API key, the secret and the ledger's public key in SHARED, and its signing key in SIGNING.
set -eu
umask 077
for name in api-key secret; do
  [ -s "$1/$name" ] || node -p 'require("node:crypto").randomBytes(24).toString("hex")' > "$1/$name"
done
# A new key joins the public ones, since earlier checkpoints still need theirs.
[ -s "$2/ledger.key" ] || auditline ledger-key auditline.localhost "$2/ledger.key" >> "$1/ledger.pub"
echo 'To see the API key, run: docker compose exec serve cat /secrets/api-key'
