"""Numba decorators for the per-sample and per-beat loops, set up to compile quickly on a first start."""

from numba import njit

# Without the GIL, so that the window keeps drawing. The loops guard their own divisions.
kernel = njit(cache=True, nogil=True, error_model="numpy", no_cfunc_wrapper=True)
# Callable from a kernel only: leaving out the Python wrapper saves much of the compile time.
helper = njit(
    error_model="numpy", no_cfunc_wrapper=True, no_cpython_wrapper=True, fastmath={"reassoc", "contract"}
)
