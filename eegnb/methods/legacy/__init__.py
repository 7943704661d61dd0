"""Only what replays the sidecars of format 1. No new fit uses it, and it must not change."""
