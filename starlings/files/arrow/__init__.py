"""The Arrow IPC stream that a recording is stored in."""
