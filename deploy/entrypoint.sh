#!/bin/sh
# numba ignores a cache that it cannot write to, so the one compiled into the image is copied out.
set -e
mkdir -p "$NUMBA_CACHE_DIR" || {
  echo "error: $NUMBA_CACHE_DIR must be writable; with --read-only, add --tmpfs /tmp" >&2
  exit 2
}
cp -R --no-preserve=mode "$(dirname "$0")/solver-cache/." "$NUMBA_CACHE_DIR"
exec wheatblend "$@"
