"""The metadata is in setup.cfg. This adds the one compiled module, which is left out if it cannot be built."""

from setuptools import Extension, setup

fused = Extension(
    "pgb.space._fused",
    ["pgb/space/_fused.c"],
    extra_compile_args=["-O3", "-fopenmp-simd"],
    optional=True,
)
setup(ext_modules=[fused])
