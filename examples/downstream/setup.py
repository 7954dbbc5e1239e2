from Cython.Build import cythonize
from setuptools import setup

# Nothing is linked: Cython finds the functions when `downstream` is imported.
setup(ext_modules=cythonize("downstream.pyx"))
