"""Compiling kernels, keeping their machine code, and arithmetic that vectorizes.

Nothing here knows of traffic. numba translates a kernel (`frontend`), LLVM makes machine code of
that (`backend`), and `cache` keeps it. So a kernel that is cached runs without numba.
"""
