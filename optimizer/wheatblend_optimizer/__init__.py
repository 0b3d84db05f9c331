"""The blending problem and its solvers. No I/O and no asyncio."""
