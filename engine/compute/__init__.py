"""Turn Python into fast machine code: kernels, SIMD, traced functions and the thread pool."""
