"""Only the C extension needs code; everything else is in pyproject.toml."""

from setuptools import setup

setup(cffi_modules=["csrc/build_binding.py:ffi"])
