"""The thread pool, which spreads a kernel's rows over the processor's cores."""
